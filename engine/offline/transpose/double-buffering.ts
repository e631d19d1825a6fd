import { allSettled } from '../../../devices/array/disks.js';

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
