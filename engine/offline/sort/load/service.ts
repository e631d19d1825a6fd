// Sorts one load in shared memory with the kernels. `LoadSorter` calls it directly or on a thread.
import type { KernelModule, SharedMemory } from '../../../io/wasm.js';
import { type FormatOptions, ItemFormat } from '../format.js';
import { kernelsFor } from '../kernels.js';

export interface LoadSetup {
  readonly module: KernelModule;
  readonly memory: SharedMemory;
  readonly format: FormatOptions;
  /** The address of this service's radix table. */
  readonly table: number;
}

/** Part of the shared memory. A view of it would serve, but is slow to send. */
export interface MemoryRange {
  readonly byteOffset: number;
  readonly length: number;
}

export interface SortedLoad {
  /** How much of the data was sorted: less than all if the space ran out. */
  readonly bytes: number;
  /** Counted before repeats are dropped. */
  readonly items: number;
  readonly longestItemBytes: number;
  readonly spaceBytes: number;
}

export interface LoadService {
  sort(data: MemoryRange, space: MemoryRange): SortedLoad;
  /** Fills the targets in turn with the sorted items, and returns the bytes in each. */
  gather(targets: readonly MemoryRange[]): number[];
}

export function loadService({ module, memory, format, table }: LoadSetup): LoadService {
  const kernels = kernelsFor(module, memory, new ItemFormat(format));
  const endOf = ({ byteOffset, length }: MemoryRange): number => byteOffset + length;
  return {
    sort(data, space) {
      const end = kernels.indexLoad(data.byteOffset, endOf(data), space.byteOffset, endOf(space));
      const load = {
        bytes: end - data.byteOffset,
        items: kernels.itemCount(),
        longestItemBytes: kernels.longestItem(),
        spaceBytes: kernels.spaceUsed(),
      };
      kernels.sortLoad(table);
      return load;
    },
    gather: (targets) =>
      targets.map(({ byteOffset, length }) => kernels.gather(byteOffset, length)),
  };
}
