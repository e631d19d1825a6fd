import { lineTooLong } from '../budget.js';
import type { SortContext } from '../context.js';
import type { Scratch } from '../scratch.js';
import { type Bucket, BucketWriter } from './buckets.js';
import { itemLoadBytes } from './memory-plan.js';
import { Splitters } from './splitters.js';

const MIN_FAN_OUT = 3;
/** Splitters are copies beside the arena, so long ones make for fewer buckets. */
const SPLITTER_SHARE = 1 / 16;

/** Deals one stream of items out to new buckets, keeping their order within each. */
export class Distributor {
  readonly #context: SortContext;
  readonly #splitters: Splitters;
  readonly #writers: BucketWriter[];

  constructor(context: SortContext, scratch: Scratch, sample: Uint8Array[], fanOut: number) {
    const { format, workArea, budget, random } = context;
    const { blockBytes, memoryBytes } = budget;
    const meanBytes = sample.reduce((sum, { length }) => sum + length, 0) / sample.length;
    const affordable = Math.max(
      MIN_FAN_OUT,
      Math.floor((SPLITTER_SHARE * memoryBytes) / meanBytes),
    );
    this.#context = context;
    this.#splitters = new Splitters(sample, Math.min(fanOut, affordable), format.compare);
    this.#writers = this.#splitters.uniformity.map((isUniform, at) => {
      const partial = workArea.subarray(at * blockBytes, (at + 1) * blockBytes);
      return new BucketWriter(scratch.newStream(), partial, isUniform, random);
    });
  }

  async add(items: Uint8Array): Promise<void> {
    const { format, budget } = this.#context;
    for (let start = 0, end; start < items.length; start = end) {
      end = format.endOf(items, start);
      if (end - start > budget.maxItemBytes) throw lineTooLong(budget.maxItemBytes - 1, budget);
      const writer = this.#writers[this.#splitters.bucketOf(items, start, end)];
      const spilling = writer.append(
        items.subarray(start, end),
        itemLoadBytes(format, end - start),
      );
      if (spilling) await spilling;
    }
  }

  /** The buckets that are not empty, in order. Their last blocks may still be in the write pool. */
  async finish(): Promise<Bucket[]> {
    for (const writer of this.#writers) await writer.endBlock();
    return this.#writers.map(({ bucket }) => bucket).filter(({ items }) => items > 0);
  }
}
