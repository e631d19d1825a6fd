// The typed interface to the WebAssembly kernel that permutes a memoryload.
import { instantiate, type KernelModule, type SharedMemory } from '../../../io/wasm.js';

/** The exports of engine/offline/kernels/permute. Tables and buffers are given by their addresses. */
export interface Kernel {
  configure(
    recordBytes: number,
    segmentBits: number,
    tileBits: number,
    carries: number,
    segments: number,
    places: number,
  ): void;
  permute(
    source: number,
    target: number,
    stage: number,
    from: number,
    shift: number,
    firstTile: number,
    endTile: number,
  ): void;
}

export interface KernelSetup {
  readonly module: KernelModule;
  readonly memory: SharedMemory;
}

export interface TileService {
  permute(tables: Parameters<Kernel['configure']>, share: Parameters<Kernel['permute']>): void;
}

export function tileService({ module, memory }: KernelSetup): TileService {
  const kernel = instantiate<Kernel>(module, memory);
  return {
    permute(tables, share) {
      kernel.configure(...tables);
      kernel.permute(...share);
    },
  };
}
