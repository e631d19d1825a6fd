import { allSettled } from '../../devices/array/disks.js';

/** Works through `items`, `laneCount` at a time. A failure ends it, once nothing is running. */
export function inLanes<Item>(
  items: Generator<Item>,
  laneCount: number,
  work: (item: Item, lane: number) => Promise<void>,
): Promise<void> {
  // The lanes share the generator, so one that leaves its loop closes it for all.
  const run = async (lane: number): Promise<void> => {
    for (const item of items) await work(item, lane);
  };
  return allSettled(Array.from({ length: laneCount }, (_, lane) => run(lane)));
}

/** Fills one of two buffers, numbered 0 and 1, while the other drains. Items drain in order. */
export async function doubleBuffered<Item>(
  items: Iterable<Item>,
  fill: (item: Item, buffer: number) => Promise<void>,
  drain: (item: Item, buffer: number) => Promise<void>,
): Promise<void> {
  let draining = Promise.resolve();
  let buffer = 0;
  for (const item of items) {
    await allSettled([draining, fill(item, buffer)]);
    draining = drain(item, buffer);
    buffer = 1 - buffer;
  }
  await draining;
}
