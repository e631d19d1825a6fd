// The read-compute-write pipeline that permute, transpose and the vector operations share.
//
// Work goes in rounds. Each round reads one item, computes the one before it and writes the one
// before that, all at the same time, and the next round starts when all have ended. So the disks
// and the processor are busy together, while each stage sees the items in order, one at a time.
import { allSettled } from '../../devices/array/disks.js';

/** `index` counts the items from 0. Stages use it to choose among their buffers. */
export type Stage<Item> = (item: Item, index: number) => Promise<unknown> | void;

/**
 * The caller owns the buffers. An item spends one round in each stage that is given, so a buffer
 * that passes through k stages needs k copies, and item `index` takes copy `index % k`.
 */
export interface Stages<Item> {
  readonly read: Stage<Item>;
  readonly compute?: Stage<Item>;
  readonly write?: Stage<Item>;
  /** Called between rounds, with the number of items that have left the last stage. */
  readonly onFinished?: (itemCount: number) => void;
}

interface Numbered<Item> {
  readonly item: Item;
  readonly index: number;
}

/**
 * Takes every item through the stages. After a failure or an abort it starts no new round, and it
 * settles only when no stage is running, so the caller may then free the buffers.
 */
export async function runPipeline<Item>(
  items: Iterable<Item>,
  { read, compute, write, onFinished }: Stages<Item>,
  signal: AbortSignal,
): Promise<void> {
  const stageCount = 1 + (compute ? 1 : 0) + (write ? 1 : 0);
  const waiting = items[Symbol.iterator]();
  // The item that is in each stage, if any.
  const held: (Numbered<Item> | undefined)[] = [];
  const start = async (stage?: Stage<Item>, entry?: Numbered<Item>): Promise<void> => {
    if (entry) await stage?.(entry.item, entry.index);
  };
  for (let index = 0; ; index++) {
    const next = waiting.next();
    held.unshift(next.done ? undefined : { item: next.value, index });
    held.length = stageCount;
    if (held.every((entry) => entry === undefined)) return;
    signal.throwIfAborted();
    const last = held[stageCount - 1];
    // Transfers start first, since computing may hold the thread until it ends.
    await allSettled([start(write, last), start(read, held[0]), start(compute, held[1])]);
    if (last) onFinished?.(last.index + 1);
  }
}

/** The numbers from 0 to `count` − 1, for work whose items are only positions. */
export function* indicesBelow(count: number): Generator<number> {
  for (let index = 0; index < count; index++) yield index;
}
