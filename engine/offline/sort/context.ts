import { Random } from '../../../devices/random.js';
import { type AllocationName, DEFAULT_ALLOCATION } from '../../io/allocation.js';
import { kernelModule, type SharedMemory, sharedMemory } from '../../io/wasm.js';
import type { Output, Workspace } from '../workspace/workspace.js';
import type { Budget } from './budget.js';
import type { ItemFormat } from './format.js';
import { type Kernels, kernelsFor, TABLE_BYTES } from './kernels.js';
import { LoadSorter } from './load/sorter.js';
import { OutputSink } from './output-sink.js';
import type { PassState, SortTally } from './pass-state.js';
import type { SortSpec } from './spec.js';
import type { Preamble } from './text/preamble.js';

/** What the parts of one sort share: its memory, its threads and its output. */
export class SortContext {
  readonly allocation: AllocationName;
  readonly random: Random;
  /** Every buffer, in shared memory. */
  readonly arena: Uint8Array;
  /**
   * The arena is the write pool's buffers (`poolSlab`) followed by everything else (`workArea`).
   */
  readonly poolSlab: Uint8Array;
  readonly workArea: Uint8Array;
  /** Each starts its thread only when a load needs one. */
  readonly sorters: readonly LoadSorter[];
  readonly #memory: SharedMemory;
  readonly #output: Output;

  constructor(
    readonly workspace: Workspace,
    readonly spec: SortSpec,
    readonly format: ItemFormat,
    readonly budget: Budget,
  ) {
    this.allocation = spec.allocation ?? DEFAULT_ALLOCATION;
    this.random = new Random(spec.seed ?? 0);
    this.#output = workspace.createOutput(spec.output, 'sequential');
    // Nothing lies at address 0, which the kernels take to mean none.
    const tablesEnd = (budget.sorterCount + 1) * TABLE_BYTES;
    const memory = (this.#memory = sharedMemory(tablesEnd + budget.memoryBytes));
    this.arena = new Uint8Array(memory.buffer, tablesEnd, budget.memoryBytes);
    this.poolSlab = this.arena.subarray(0, budget.poolUnits * budget.unitBytes);
    this.workArea = this.arena.subarray(this.poolSlab.length);
    const setup = { module: kernelModule('sort'), memory, format: format.options };
    this.sorters = Array.from(
      { length: budget.sorterCount },
      (_, index) =>
        new LoadSorter({ ...setup, table: (index + 1) * TABLE_BYTES }, workspace.signal),
    );
  }

  kernels(format: ItemFormat): Kernels {
    return kernelsFor(kernelModule('sort'), this.#memory, format);
  }

  /** Makes the one sink that writes the output. Call it once. */
  outputSink(preamble: Uint8Array, slab = this.poolSlab): OutputSink {
    return new OutputSink(this.workspace, this.#output, preamble, slab, this.budget.blockBytes);
  }

  passState({ bytes, signs }: Preamble, tally: SortTally): PassState {
    const preamble = Buffer.from(bytes).toString('base64');
    return { blockBytes: this.budget.blockBytes, preamble, tally, warnings: signs.warnings };
  }

  async stopThreads(): Promise<void> {
    await Promise.all(this.sorters.map((sorter) => sorter.close()));
  }
}
