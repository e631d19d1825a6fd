// Loads the WebAssembly kernels, and makes the memory that they share with threads.
import { asWearwellError, invariant } from '../../devices/error.js';
import {
  addressSpaceLimit,
  hasAddressSpace,
  NO_GUARD_REGIONS,
  outOfAddressSpace,
  usesGuardRegions,
} from './address-space.js';
import { kernelCode } from './kernel-code.js';

/** As `maximumMemory` in engine/offline/kernels/asconfig.json. Addresses then fit signed 32-bit integers. */
const MAX_PAGES = 32768;
const PAGE_BYTES = 65536;
/** SIMD loads may run a little past the end of a buffer. */
const SLACK_BYTES = 64;

export const MAX_SHARED_BYTES = (MAX_PAGES - 1) * PAGE_BYTES;

/** Either can be sent to a thread. */
export type KernelModule = object;
export interface SharedMemory {
  readonly buffer: SharedArrayBuffer;
}

/** Node has this global, but its types come only with those of the browser. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => KernelModule;
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => SharedMemory;
  Instance: new <Exports>(module: KernelModule, imports: object) => { exports: Exports };
};

const modules = new Map<string, KernelModule>();

/** What the build made of engine/offline/kernels/`name`/index.ts. */
export function kernelModule(name: string): KernelModule {
  const module = modules.get(name) ?? new WebAssembly.Module(kernelCode(name));
  modules.set(name, module);
  return module;
}

/** The host commits its pages as they are first touched. */
export function sharedMemory(bytes: number): SharedMemory {
  invariant(bytes <= MAX_SHARED_BYTES, 'shared memory fits 31-bit addresses');
  const pages = Math.ceil((bytes + SLACK_BYTES) / PAGE_BYTES);
  const action = `reserve ${bytes} bytes of memory`;
  if (!hasAddressSpace(bytes)) throw outOfAddressSpace(action, memoryRemedy());
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  } catch (error) {
    if (addressSpaceLimit() === Infinity) throw asWearwellError(error, action);
    throw outOfAddressSpace(action, memoryRemedy());
  }
}

function memoryRemedy(): string {
  return usesGuardRegions()
    ? `start Node with ${NO_GUARD_REGIONS}, without which WebAssembly reserves 10 GiB`
    : 'lower the memory budget';
}

/** `imports` are by the name of the source file that declares them. */
export function instantiate<Exports>(
  module: KernelModule,
  memory: SharedMemory,
  imports: object = {},
): Exports {
  return new WebAssembly.Instance<Exports>(module, { env: { memory }, ...imports }).exports;
}
