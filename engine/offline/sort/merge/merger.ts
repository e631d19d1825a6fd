import { nextTurn } from '../../../../devices/timers.js';
import { itemRoom, lineTooLong, RUN_SLOT_BYTES } from '../budget.js';
import type { SortContext } from '../context.js';
import type { ItemFormat } from '../format.js';
import type { Kernels } from '../kernels.js';
import type { BlockSink } from '../output-sink.js';

/** The statuses of the kernel, other than the number of a run that needs a block. */
const FULL = -1;
const FINISHED = -2;
const TOO_LONG = -3;

/** The merge runs on the calling thread, which it gives back after this much. */
const SLICE_BYTES = 2 ** 18;

/** A run's next block, in shared memory, or an empty one at its end. It replaces the one before. */
export type BlockSource = (run: number) => Promise<Uint8Array>;

export interface MergeInputs {
  /** For each run. */
  readonly longestItemBytes: readonly number[];
  /** For the kernel: a slot and `itemRoom` for each run, and that room again for the last key. */
  readonly area: Uint8Array;
  readonly source: BlockSource;
}

/** A tree of losers over runs that arrive a block at a time. Ties go to the earlier run. */
export class Merger {
  readonly #context: SortContext;
  readonly #format: ItemFormat;
  readonly #kernels: Kernels;

  constructor(context: SortContext, format: ItemFormat) {
    this.#context = context;
    this.#format = format;
    this.#kernels = context.kernels(format);
  }

  /** Writes the items in order, and returns how many it read. */
  merge(inputs: MergeInputs, sink: BlockSink): Promise<number> {
    this.#start(inputs, false);
    return this.#pump(inputs, sink);
  }

  /** Tells only which run each item comes from. `scratch` is aligned to four bytes. */
  async trace(
    inputs: MergeInputs,
    scratch: Uint32Array,
    visit: (run: number) => void,
  ): Promise<void> {
    const bytes = new Uint8Array(scratch.buffer, scratch.byteOffset, scratch.byteLength);
    this.#start(inputs, true);
    await this.#pump(inputs, {
      acquire: () => Promise.resolve(bytes),
      put: ({ length }) => scratch.subarray(0, length / 4).forEach((run) => visit(run)),
    });
  }

  #start({ longestItemBytes, area }: MergeInputs, isPlanning: boolean): void {
    let at = area.byteOffset + longestItemBytes.length * RUN_SLOT_BYTES;
    const spills = longestItemBytes.map((bytes) => {
      const spill = at;
      at += itemRoom(this.#format, bytes);
      return spill;
    });
    this.#kernels.startMerge(area.byteOffset, at, isPlanning);
    spills.forEach((spill, run) => this.#kernels.addRun(spill, longestItemBytes[run]));
  }

  async #pump({ source, longestItemBytes }: MergeInputs, sink: BlockSink): Promise<number> {
    const kernels = this.#kernels;
    let items = 0;
    let sinceYield = 0;
    for (let status = FULL; status !== FINISHED;) {
      const buffer = await sink.acquire();
      let filled = 0;
      do {
        this.#context.workspace.signal.throwIfAborted();
        status = kernels.merge(
          buffer.byteOffset + filled,
          Math.min(SLICE_BYTES, buffer.length - filled),
        );
        filled += kernels.mergedBytes();
        items += kernels.mergedItems();
        sinceYield += kernels.mergedBytes();
        if (status === TOO_LONG) throw lineTooLong(longestItemBytes[0] - 1, this.#context.budget);
        if (status >= 0) {
          const block = await source(status);
          kernels.supply(status, block.byteOffset, block.length);
          // Dropped repeats take time too.
          if (this.#format.options.unique) sinceYield += block.length;
        }
        if (sinceYield < SLICE_BYTES) continue;
        sinceYield = 0;
        await nextTurn();
      } while (status !== FINISHED && filled < buffer.length);
      await sink.put(buffer.subarray(0, filled));
    }
    return items;
  }
}
