// Distribution sort with randomised cycling (RCD+), from Hutchinson, Sanders and Vitter, "Duality
// Between Prefetching and Queued Writing with Parallel Disks".
//
// It samples the input (sampling.ts), picks splitters from the sample, and deals the items into
// buckets (distributor.ts). Once every bucket fits in memory, last-pass.ts sorts each in turn.
//
// All buckets of all levels share one write pool, in which reads look first. A later level rewrites
// only the buckets that are too large, though it counts as a pass. A frequent key gets a bucket of
// its own, which is copied and never split. A pipe is sampled from its start, so sorted input there
// can cost an extra pass, and it stays in memory only up to about half the budget.
import { StripedView } from '../../../../devices/array/striped-view.js';
import type { SortContext } from '../context.js';
import type { SortSource } from '../input-reader.js';
import type { SortTally } from '../pass-state.js';
import { type DistributionState, savedSort } from '../saved-state.js';
import { Scratch } from '../scratch.js';
import type { Preamble } from '../text/preamble.js';
import { type Bucket, bucketReader } from './buckets.js';
import { Distributor } from './distributor.js';
import { writeBuckets } from './last-pass.js';
import { fanOutFor, itemLoadBytes, type MemoryPlan, memoryPlanOf } from './memory-plan.js';
import { OVERSAMPLING, sampleItems, Sampler } from './sampling.js';
import { wholeItems } from './window.js';

export { forecastDistribution, memoryPlanOf } from './memory-plan.js';

/**
 * Splits the input into buckets, level by level, until each fits in memory or holds only equal
 * keys.
 */
export async function distributionSort(
  context: SortContext,
  from: SortSource | DistributionState,
): Promise<SortTally> {
  const sort = new DistributionSort(context, 'buckets' in from ? from.buckets : []);
  try {
    return await ('buckets' in from ? sort.finish(from) : sort.start(from));
  } finally {
    await sort.stop();
  }
}

class DistributionSort {
  readonly #context: SortContext;
  readonly #memoryPlan: MemoryPlan;
  readonly #window: Uint8Array;
  readonly #sampler: Sampler;
  readonly #kept: readonly Bucket[];
  #madeScratch: Scratch | undefined;

  constructor(context: SortContext, kept: readonly Bucket[]) {
    const { budget, workspace, workArea } = context;
    this.#context = context;
    this.#kept = kept;
    const { maxFanOut, windowBlocks } = (this.#memoryPlan = memoryPlanOf(
      budget,
      workspace.meter.diskCount,
    ));
    this.#window = workArea
      .subarray(maxFanOut * budget.blockBytes)
      .subarray(0, windowBlocks * budget.blockBytes);
    this.#sampler = new Sampler(context, this.#window);
  }

  /** A pipe's splitters come from its first window. If that misleads, the next level puts it right. */
  async start({ inputs, reader, preamble }: SortSource): Promise<SortTally> {
    const { format, budget, workspace } = this.#context;
    // The last pass then finds its thread running.
    this.#context.sorters[0].expect(Math.min(inputs.sizeBytes ?? 0, this.#memoryPlan.maxLoadBytes));
    const sampleCount = OVERSAMPLING * this.#memoryPlan.maxFanOut;
    const distributorFor = (sample: Uint8Array[]): Distributor =>
      new Distributor(
        this.#context,
        this.#scratch,
        sample,
        this.#firstFanOut(sample, inputs.sizeBytes),
      );
    const probed = await this.#sampler.ofInputs(inputs, sampleCount);
    let distributor = probed.length > 0 ? distributorFor(probed) : undefined;

    const view = new StripedView(reader, budget.blockBytes, workspace.meter);
    let bytes = 0;
    const read = async (target: Uint8Array): Promise<number> => {
      const readBytes = await view.readRange(target, bytes);
      bytes += readBytes;
      workspace.report({
        phase: 'distributing',
        done: bytes,
        total: Math.max(bytes, inputs.sizeBytes ?? 0),
      });
      return readBytes;
    };
    for await (const { items, isLast } of wholeItems(this.#context, read, this.#window)) {
      const records = isLast && !distributor ? await this.#sortIfFits(items, preamble) : undefined;
      if (records !== undefined) return { passes: 1, records, bytes, runs: 1 };
      distributor ??= distributorFor(sampleItems(format, items, 0, sampleCount));
      await distributor.add(items);
    }
    const buckets = (await distributor?.finish()) ?? [];
    const records = buckets.reduce((sum, { items }) => sum + items, 0);
    const tally = { passes: 1, records, bytes, runs: buckets.length };
    const state = { ...this.#context.passState(preamble, tally), buckets };
    await this.#save(state);
    return this.finish(state);
  }

  async finish(state: DistributionState): Promise<SortTally> {
    const { workspace } = this.#context;
    const isTooLarge = ({ isUniform, loadBytes }: Bucket): boolean =>
      !isUniform && loadBytes > this.#memoryPlan.maxLoadBytes;
    for (let { buckets, tally } = state; ;) {
      tally = { ...tally, passes: tally.passes + 1 };
      const large = buckets.filter(isTooLarge);
      if (large.length === 0) {
        await writeBuckets(
          this.#context,
          this.#scratch,
          this.#memoryPlan,
          buckets,
          Buffer.from(state.preamble, 'base64'),
        );
        return tally;
      }
      const parts = await this.#splitAll(large, `distribution level ${tally.passes}`);
      buckets = buckets.flatMap((bucket) => parts.get(bucket) ?? bucket);
      await this.#save({ ...state, tally, buckets });
      if (workspace.isResumable) this.#scratch.free(large);
    }
  }

  async stop(): Promise<void> {
    await this.#madeScratch?.queue.idle();
    await this.#context.stopThreads();
  }

  async #splitAll(large: readonly Bucket[], phase: string): Promise<Map<Bucket, Bucket[]>> {
    const [context, scratch] = [this.#context, this.#scratch];
    const parts = new Map<Bucket, Bucket[]>();
    const total = large.reduce((sum, { bytes }) => sum + bytes, 0);
    let done = 0;
    for (const bucket of large) {
      const fanOut = fanOutFor(bucket.loadBytes, this.#memoryPlan);
      const sample = await this.#sampler.ofBucket(scratch, bucket, OVERSAMPLING * fanOut);
      const distributor = new Distributor(context, scratch, sample, fanOut);
      for await (const { items } of wholeItems(
        context,
        bucketReader(scratch, bucket),
        this.#window,
      )) {
        await distributor.add(items);
        context.workspace.report({ phase, done: (done += items.length), total });
      }
      parts.set(bucket, await distributor.finish());
      if (!context.workspace.isResumable) scratch.free([bucket]);
    }
    return parts;
  }

  #firstFanOut(sample: readonly Uint8Array[], sizeBytes = Infinity): number {
    const meanBytes = Math.ceil(
      sample.reduce((sum, { length }) => sum + length, 0) / sample.length,
    );
    return fanOutFor(
      (sizeBytes / meanBytes) * itemLoadBytes(this.#context.format, meanBytes),
      this.#memoryPlan,
    );
  }

  /** Resolves to the number of items, if they could be sorted at once and are in the output. */
  async #sortIfFits(items: Uint8Array, preamble: Preamble): Promise<number | undefined> {
    const { workArea, sorters, budget } = this.#context;
    const sorted = await sorters[0].sort(
      items,
      workArea.subarray(0, this.#memoryPlan.maxFanOut * budget.blockBytes),
    );
    if (sorted.bytes < items.length) return undefined;
    const sink = this.#context.outputSink(preamble.bytes);
    await sink.during(() => sorters[0].drain(sink));
    return sorted.items;
  }

  /**
   * Saves a level if the job can resume. Otherwise its blocks may stay in the write pool,
   * unwritten.
   */
  async #save(state: DistributionState): Promise<void> {
    const { workspace } = this.#context;
    if (!workspace.isResumable) return;
    await this.#scratch.queue.flush();
    await savedSort.save(workspace, state);
  }

  /** Made at first use, so that input which fits in memory needs no scratch array. */
  get #scratch(): Scratch {
    return (this.#madeScratch ??= new Scratch(this.#context, this.#kept));
  }
}
