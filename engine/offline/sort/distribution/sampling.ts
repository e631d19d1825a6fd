import { readAll, striped } from '../../../../devices/array/disks.js';
import { StripedView } from '../../../../devices/array/striped-view.js';
import type { SortContext } from '../context.js';
import type { ItemFormat } from '../format.js';
import type { SortInputs } from '../inputs.js';
import type { Scratch } from '../scratch.js';
import { type Bucket, readBlocks } from './buckets.js';

/** Sampled items for each bucket to be made. */
export const OVERSAMPLING = 48;
/** Probes read about one block in this many. */
const PROBE_SPACING = 12;
/** In ordered data a probe is worth one item, however many it holds. */
const MIN_PROBES = 16;

/** Up to `count` whole items, evenly spread over bytes that lie at `position` in their stream. */
export function sampleItems(
  format: ItemFormat,
  bytes: Uint8Array,
  position: number,
  count: number,
): Uint8Array[] {
  const { recordBytes } = format;
  const items: Uint8Array[] = [];
  for (let at = 0; at < bytes.length;) {
    let start = at;
    if (recordBytes > 0) start = Math.ceil((position + at) / recordBytes) * recordBytes - position;
    else if (position + at > 0) start = format.endOf(bytes, at) || bytes.length;
    const end = format.endOf(bytes, start);
    if (end === 0) break;
    items.push(bytes.subarray(start, end));
    at = Math.max(start + 1, at + Math.ceil(bytes.length / count));
  }
  return items;
}

/** Takes samples from blocks spread over files or a bucket. A sample lies in `window`. */
export class Sampler {
  readonly #context: SortContext;
  readonly #window: Uint8Array;
  readonly #blockBytes: number;
  readonly #windowBlocks: number;

  constructor(context: SortContext, window: Uint8Array) {
    this.#context = context;
    this.#window = window;
    this.#blockBytes = context.budget.blockBytes;
    this.#windowBlocks = window.length / this.#blockBytes;
  }

  /** Empty for a pipe. It may hold a header, which is as good a splitter as any. */
  async ofInputs({ names, sizeBytes, open }: SortInputs, count: number): Promise<Uint8Array[]> {
    if (sizeBytes === undefined) return [];
    const { format, workspace } = this.#context;
    const blockBytes = this.#blockBytes;
    const probes = this.#probes(sizeBytes / blockBytes, 1);
    const samples: Uint8Array[][] = [];
    let firstBlock = 0;
    for (const name of names) {
      const input = open(name);
      const blockCount = (input.sizeBytes ?? 0) / blockBytes;
      const indices = probes
        .map((probe) => Math.floor(probe - firstBlock))
        .filter((index) => index >= 0 && index + 1 <= blockCount);
      const transfers = indices.map((index, at) => ({
        ...striped(index, workspace.meter.diskCount),
        buffer: this.#window.subarray((samples.length + at) * blockBytes).subarray(0, blockBytes),
      }));
      await readAll(new StripedView(input, blockBytes, workspace.meter), transfers);
      input.close();
      transfers.forEach(({ buffer }, at) =>
        samples.push(sampleItems(format, buffer, indices[at] * blockBytes, count / probes.length)),
      );
      firstBlock += blockCount;
    }
    return samples.flat();
  }

  /** Samples a bucket. The result has at least one item. */
  async ofBucket(scratch: Scratch, bucket: Bucket, count: number): Promise<Uint8Array[]> {
    const { format } = this.#context;
    const blockBytes = this.#blockBytes;
    const span = Math.min(
      this.#windowBlocks,
      Math.ceil((3 * bucket.bytes) / bucket.items / blockBytes),
    );
    const firsts = this.#probes(bucket.blocks.length, span);
    const stretches = await this.#readStretches(scratch, bucket, firsts, span);
    const sample = stretches.flatMap((bytes, at) =>
      sampleItems(format, bytes, firsts[at] * blockBytes, count / firsts.length),
    );
    if (sample.length > 0) return sample;
    const first = Math.floor(bucket.pivot / blockBytes);
    const [bytes] = await this.#readStretches(scratch, bucket, [first], this.#windowBlocks);
    const start = bucket.pivot % blockBytes;
    return [bytes.subarray(start, format.endOf(bytes, start))];
  }

  async #readStretches(
    scratch: Scratch,
    bucket: Bucket,
    firsts: number[],
    span: number,
  ): Promise<Uint8Array[]> {
    const blockBytes = this.#blockBytes;
    const positions = firsts.flatMap((first) =>
      Array.from({ length: Math.min(span, bucket.blocks.length - first) }, (_, at) => first + at),
    );
    await readBlocks(scratch, bucket, positions, this.#window, 'probe');
    return firsts.map((first, at) =>
      this.#window
        .subarray(at * span * blockBytes)
        .subarray(0, Math.min(span * blockBytes, bucket.bytes - first * blockBytes)),
    );
  }

  /**
   * Picks where to sample: one group of `span` blocks at random in each equal part of the data, so
   * that sorted input cannot bias the sample. Returns the first block of each.
   */
  #probes(blockCount: number, span: number): number[] {
    const wanted = Math.max(MIN_PROBES, blockCount / PROBE_SPACING / span);
    const length = Math.floor(Math.min(wanted, this.#windowBlocks / span, blockCount / span));
    return Array.from({ length }, (_, part) => {
      const [start, end] = [part, part + 1].map((edge) => Math.floor((edge * blockCount) / length));
      return start + this.#context.random.below(Math.max(1, end - start - span + 1));
    });
  }
}
