// The typed interface to the sort's WebAssembly kernels.
import { instantiate, type KernelModule, type SharedMemory } from '../../io/wasm.js';
import type { ItemFormat } from './format.js';
import type { TextKernel } from './text/line-key.js';

/** The counters of one thread's radix sort. */
export const TABLE_BYTES = 4 * 2 ** 12;

/** What a load needs beside an item: its entry twice over, and the header of an encoded key. */
export const ENTRY_BYTES = 32;
export const KEY_HEADER_BYTES = 8;

const KEY_KINDS = ['line', 'encoded', 'leading', 'bytes', 'uint', 'int', 'float'];

/** The exports of engine/offline/kernels/sort, which says what each does. Numbers are addresses or lengths. */
export interface Kernels extends TextKernel {
  configure(...settings: (number | boolean)[]): void;
  indexLoad(start: number, end: number, spaceStart: number, spaceEnd: number): number;
  itemCount(): number;
  longestItem(): number;
  spaceUsed(): number;
  sortLoad(table: number): void;
  gather(target: number, capacity: number): number;
  startMerge(slots: number, keyRoom: number, isPlanning: boolean): void;
  addRun(spill: number, spillBytes: number): void;
  supply(run: number, block: number, length: number): void;
  merge(target: number, capacity: number): number;
  mergedBytes(): number;
  mergedItems(): number;
}

/** An instance with state of its own, for one load or one merge at a time. */
export function kernelsFor(
  module: KernelModule,
  memory: SharedMemory,
  format: ItemFormat,
): Kernels {
  const { lineOrder, options } = format;
  const bytes = new Uint8Array(memory.buffer);
  function encodeKey(start: number, end: number, at: number, limit: number): number {
    if (!lineOrder || at + lineOrder.maxKeyBytes(end - start) > limit) return 0;
    return lineOrder.encodeKey(bytes, start, end, bytes, at, kernels);
  }
  const kernels = instantiate<Kernels>(module, memory, { order: { encodeKey } });
  const key = options.record?.key;
  const lineKind = options.hasLeadingKeys ? 'leading' : 'line';
  kernels.configure(
    KEY_KINDS.indexOf(key?.kind ?? (format.hasEncodedKeys ? 'encoded' : lineKind)),
    format.recordBytes,
    format.terminator,
    key?.offset ?? 0,
    key?.bytes ?? 0,
    key?.isBigEndian ?? false,
    lineOrder?.isReversed ?? options.reverse ?? false,
    options.unique ?? false,
    lineOrder?.hasLastResort ?? false,
  );
  return kernels;
}
