import { readAll } from '../../../../devices/array/disks.js';
import { invariant } from '../../../../devices/error.js';
import { BufferPool } from '../../../io/buffer-pool.js';
import { type BlockRequest, Prefetcher } from '../../../io/prefetcher.js';
import type { SortContext } from '../context.js';
import type { BlockSink } from '../output-sink.js';
import type { BlockStream, Scratch } from '../scratch.js';
import { type BlockSource, Merger } from './merger.js';
import type { Run } from './runs.js';
import { lengthsFor } from './zones.js';

const NO_BLOCK = new Uint8Array(0);
/** How often the last merge gives back the scratch space that it is done with. */
const SHRINK_COUNT = 32;

export interface MergeTask {
  readonly runs: readonly Run[];
  /** Told the bytes of each block taken. */
  readonly onRead: (bytes: number) => void;
  /** Whether this is the final merge, so that the array holds nothing else that is needed. */
  readonly isLast: boolean;
}

interface PlannedRead extends BlockRequest {
  readonly run: number;
}

/**
 * Merges runs on the scratch array. A run needs its next block just after the last whole item of
 * the one before, so merging those triggers first gives the order of all reads, for the prefetcher.
 */
export class RunMerger {
  readonly #context: SortContext;
  readonly #scratch: Scratch;
  readonly #items: Merger;
  readonly #triggers: Merger;

  constructor(context: SortContext, scratch: Scratch) {
    this.#context = context;
    this.#scratch = scratch;
    this.#items = new Merger(context, context.format);
    this.#triggers = new Merger(context, context.format.triggerFormat());
  }

  /** Inputs that were only merged may be out of order, so their reads cannot be foretold. */
  merge(task: MergeTask, sink: BlockSink): Promise<void> {
    return this.#context.spec.merge
      ? this.#mergeOnDemand(task, sink)
      : this.#mergePlanned(task, sink);
  }

  async #mergePlanned({ runs, onRead, isLast }: MergeTask, sink: BlockSink): Promise<void> {
    const { disks } = this.#scratch;
    const { unitBytes, poolUnits, queueLength } = this.#context.budget;
    const plan = await this.#plan(runs);
    const { slab, area } = this.#layout(runs);
    const scheduled = Math.max(queueLength, poolUnits >> 1);
    const prefetcher = new Prefetcher(disks, new BufferPool(slab, unitBytes), plan, scheduled);
    const held = new Map<number, Uint8Array>();
    const blocksLeft = runs.map(({ items }) => items.blocks.length);
    const mayShrink = isLast && !this.#context.workspace.isResumable;
    const shrinkInterval = Math.ceil(plan.length / SHRINK_COUNT);
    let position = 0;
    const source: BlockSource = async (run) => {
      const spent = held.get(run);
      if (spent) prefetcher.release(spent);
      if (blocksLeft[run]-- === 0) return NO_BLOCK;
      invariant(plan[position++].run === run, 'each block taken is the next planned');
      const block = await prefetcher.next();
      held.set(run, block);
      onRead(block.length);
      if (mayShrink && position % shrinkInterval === 0) {
        disks.shrink?.(lengthsFor(plan, position, disks.diskCount));
      }
      return block;
    };
    try {
      await this.#items.merge({ longestItemBytes: longestOf(runs), area, source }, sink);
    } finally {
      await prefetcher.stop();
    }
  }

  async #mergeOnDemand({ runs, onRead }: MergeTask, sink: BlockSink): Promise<void> {
    const { slab, area } = this.#layout(runs);
    const read = await this.#onDemand(
      runs.map(({ items }) => items),
      slab,
    );
    const source: BlockSource = async (run) => {
      const block = await read(run);
      onRead(block.length);
      return block;
    };
    await this.#items.merge({ longestItemBytes: longestOf(runs), area, source }, sink);
  }

  async #plan(runs: readonly Run[]): Promise<PlannedRead[]> {
    const plan: PlannedRead[] = [];
    const planned = runs.map(() => 0);
    const hollow = runs.map((run) => new Set(run.hollow));
    const planNext = (run: number): void => {
      const { items } = runs[run];
      while (planned[run] < items.blocks.length) {
        const { disk, block, bytes } = this.#scratch.locate(items, planned[run]);
        plan.push({ run, disk, block, bytes });
        if (!hollow[run].has(planned[run]++)) return;
      }
    };
    runs.forEach((_, run) => planNext(run));
    const { slab, area } = this.#layout(runs);
    const source = await this.#onDemand(
      runs.map(({ triggers }) => triggers),
      slab,
    );
    // The prefetcher's part of the slab is idle until the plan is made.
    const idle = slab.subarray(runs.length * this.#context.budget.unitBytes);
    const scratch = new Uint32Array(
      idle.buffer,
      4 * Math.ceil(idle.byteOffset / 4),
      Math.max(1, (idle.length >> 2) - 1),
    );
    await this.#triggers.trace(
      { longestItemBytes: longestOf(runs), area, source },
      scratch,
      planNext,
    );
    return plan;
  }

  /** Gives each stream one buffer. First blocks are read together, and any others when asked for. */
  async #onDemand(streams: readonly BlockStream[], slab: Uint8Array): Promise<BlockSource> {
    const { disks } = this.#scratch;
    const transferOf = (run: number, position: number): BlockRequest & { buffer: Uint8Array } => {
      const request = this.#scratch.locate(streams[run], position);
      const start = run * disks.blockBytes;
      return { ...request, buffer: slab.subarray(start, start + request.bytes) };
    };
    const firsts = streams.flatMap(({ bytes }, run) => (bytes > 0 ? [transferOf(run, 0)] : []));
    await readAll(disks, firsts);
    const taken = streams.map(() => 0);
    return async (run) => {
      const position = taken[run]++;
      if (position === streams[run].blocks.length) return NO_BLOCK;
      const transfer = transferOf(run, position);
      if (position > 0) await disks.read([transfer]);
      return transfer.buffer;
    };
  }

  #layout(runs: readonly Run[]): { slab: Uint8Array; area: Uint8Array } {
    const { workArea, budget } = this.#context;
    const slabBytes = (runs.length + budget.poolUnits) * budget.unitBytes;
    return { slab: workArea.subarray(0, slabBytes), area: workArea.subarray(slabBytes) };
  }
}

function longestOf(runs: readonly Run[]): number[] {
  return runs.map(({ longestItemBytes }) => longestItemBytes);
}
