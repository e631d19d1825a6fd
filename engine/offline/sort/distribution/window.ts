import { lineTooLong } from '../budget.js';
import type { SortContext } from '../context.js';

/** Fills `target`, or as much as there is before the end, and returns the count. */
export type ReadNext = (target: Uint8Array) => Promise<number>;

/** A stream as stretches of whole items, each valid until the next. It reads whole stripes if it can. */
export async function* wholeItems(
  { workspace, budget, format }: SortContext,
  read: ReadNext,
  window: Uint8Array,
): AsyncGenerator<{ items: Uint8Array; isLast: boolean }> {
  const stripeBytes = workspace.meter.diskCount * budget.blockBytes;
  for (let carried = 0, isLast = false; !isLast;) {
    workspace.signal.throwIfAborted();
    const room = window.length - carried;
    const wanted = room - (room % (room >= stripeBytes ? stripeBytes : budget.blockBytes));
    const filled = carried + (await read(window.subarray(carried, carried + wanted)));
    isLast = filled < carried + wanted;
    const end = format.lastEnd(window.subarray(0, filled));
    carried = filled - end;
    if (carried >= budget.maxItemBytes) throw lineTooLong(budget.maxItemBytes - 1, budget);
    if (end > 0 || isLast) yield { items: window.subarray(0, end), isLast };
    window.copyWithin(0, end, filled);
  }
}
