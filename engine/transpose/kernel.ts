import { instantiate, type KernelModule, type SharedMemory } from '../offline/wasm.js';

/** The exports of assembly/transpose, which take addresses in the shared memory. */
export interface Kernel {
  transpose(
    target: number,
    pitchBytes: number,
    source: number,
    rows: number,
    columns: number,
    recordBytes: number,
  ): void;
}

export function kernelOn({
  module,
  memory,
}: {
  module: KernelModule;
  memory: SharedMemory;
}): Kernel {
  return instantiate<Kernel>(module, memory);
}
