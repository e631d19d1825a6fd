import { invariant } from '../../../../devices/error.js';
import type { SortContext } from '../context.js';
import type { BlockSink } from '../output-sink.js';
import type { Scratch } from '../scratch.js';
import { type Bucket, bucketReader } from './buckets.js';
import type { MemoryPlan } from './memory-plan.js';
import { wholeItems } from './window.js';

/** Sorts each bucket in memory, into one continuous output. */
export async function writeBuckets(
  context: SortContext,
  scratch: Scratch,
  memoryPlan: MemoryPlan,
  buckets: readonly Bucket[],
  preamble: Uint8Array,
): Promise<void> {
  const { workspace, workArea, format, spec, sorters } = context;
  const area = workArea.subarray(memoryPlan.sinkBytes);
  const output = context.outputSink(preamble, workArea.subarray(0, memoryPlan.sinkBytes));
  const sink = new PackingSink(output);

  async function sort(bucket: Bucket): Promise<void> {
    const data = area.subarray(0, bucket.bytes);
    await bucketReader(scratch, bucket)(data);
    const { bytes } = await sorters[0].sort(data, area.subarray(data.length));
    invariant(bytes === data.length, 'a bucket that is not split again fits a load');
    await sorters[0].drain(sink);
  }

  async function copy(bucket: Bucket): Promise<void> {
    for await (const { items } of wholeItems(context, bucketReader(scratch, bucket), area)) {
      await sink.write(spec.unique ? items.subarray(0, format.endOf(items, 0)) : items);
      if (spec.unique) return;
    }
  }

  const total = buckets.reduce((sum, { bytes }) => sum + bytes, 0);
  await output.during(async () => {
    let done = 0;
    for (const bucket of buckets) {
      await (bucket.isUniform ? copy(bucket) : sort(bucket));
      workspace.report({ phase: 'sorting buckets', done: (done += bucket.bytes), total });
    }
    await sink.end();
  });
}

/** Starts each bucket where the last one ended, so that stripes stay whole. It lends one buffer at a time. */
class PackingSink implements BlockSink {
  readonly #output: BlockSink;
  #buffer: Uint8Array | undefined;
  #filled = 0;

  constructor(output: BlockSink) {
    this.#output = output;
  }

  async acquire(): Promise<Uint8Array> {
    this.#buffer ??= await this.#output.acquire();
    return this.#buffer.subarray(this.#filled);
  }

  async put({ length }: Uint8Array): Promise<void> {
    this.#filled += length;
    if (this.#filled === this.#buffer?.length) await this.end();
  }

  async write(bytes: Uint8Array): Promise<void> {
    while (bytes.length > 0) {
      const target = await this.acquire();
      const piece = bytes.subarray(0, target.length);
      target.set(piece);
      await this.put(piece);
      bytes = bytes.subarray(piece.length);
    }
  }

  async end(): Promise<void> {
    if (this.#buffer) await this.#output.put(this.#buffer.subarray(0, this.#filled));
    this.#buffer = undefined;
    this.#filled = 0;
  }
}
