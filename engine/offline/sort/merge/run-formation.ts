import { allSettled } from '../../../../devices/array/disks.js';
import { StripedView } from '../../../../devices/array/striped-view.js';
import { lineTooLong } from '../budget.js';
import type { SortContext } from '../context.js';
import { loadBytes, sampleDensity } from '../density.js';
import type { InputReader, SortSource } from '../input-reader.js';
import type { SortedLoad } from '../load/service.js';
import type { LoadSorter } from '../load/sorter.js';
import type { BlockSink } from '../output-sink.js';
import type { SortTally } from '../pass-state.js';
import { Scratch } from '../scratch.js';
import type { Preamble } from '../text/preamble.js';
import { type FormedRuns, type Run, writeRun } from './runs.js';
import { Zones } from './zones.js';

/** Whole items at the front of an area, and the rest of it. */
interface Load {
  readonly data: Uint8Array;
  readonly space: Uint8Array;
  /** Where its runs go. Loads are read in turn but may finish in any order. */
  readonly runs: Run[];
}

/** The first pass: sorts a load at a time, on each thread, while other loads are read and written. */
export class RunFormation {
  readonly #context: SortContext;
  readonly #reader: InputReader;
  readonly #preamble: Preamble;
  readonly #view: StripedView;
  readonly #sizeBytes: number | undefined;
  readonly #tally: SortTally;
  readonly #runsByLoad: Run[][] = [];
  /** The start of an item that the last load cut. */
  #carried = new Uint8Array(0);
  #zones: Zones | undefined;
  #spacePerByte = 0;
  #lastRead: Promise<unknown> = Promise.resolve();
  #isAtEnd = false;
  #hasFailed = false;

  constructor(context: SortContext, { inputs, reader, preamble }: SortSource, tally: SortTally) {
    this.#context = context;
    this.#reader = reader;
    this.#view = new StripedView(reader, context.budget.blockBytes, context.workspace.meter);
    this.#sizeBytes = inputs.sizeBytes;
    this.#preamble = preamble;
    this.#tally = tally;
  }

  /** Resolves to nothing if the input fitted in memory, and so went straight to the output. */
  async run(): Promise<FormedRuns | undefined> {
    const { workArea, sorters, budget, format, workspace } = this.#context;
    this.#spacePerByte = (await sampleDensity(this.#reader, format)).space;
    const mayFit = (this.#sizeBytes ?? 0) <= this.#loadBytes(workArea);
    for (const sorter of mayFit ? sorters.slice(0, 1) : sorters) {
      sorter.expect(mayFit ? (this.#sizeBytes ?? 0) : budget.slotBytes / 2);
    }
    const whole = mayFit ? await this.#read(workArea) : undefined;
    const sorted = whole && (await this.#sort(sorters[0], whole.data, whole.space));
    if (this.#isAtEnd && sorted?.bytes === whole?.data.length) {
      const sink = this.#context.outputSink(this.#preamble.bytes);
      await sink.during(() => sorters[0].drain(sink));
      return undefined;
    }
    const scratch = new Scratch(this.#context);
    // A job keeps its runs until its output is durable.
    if (this.#sizeBytes !== undefined && !workspace.isResumable) {
      const runBytes = this.#loadBytes(workArea.subarray(0, budget.slotBytes));
      this.#zones = new Zones(scratch, this.#sizeBytes, runBytes);
    }
    await scratch.writing(async () => {
      if (whole) await this.#writeRuns(scratch, sorters[0], whole, sorted);
      await allSettled(sorters.map((sorter, index) => this.#work(scratch, sorter, index)));
    });
    return { scratch, runs: this.#runsByLoad.flat() };
  }

  async #work(scratch: Scratch, sorter: LoadSorter, index: number): Promise<void> {
    const { workArea, budget } = this.#context;
    const slot = workArea.subarray(index * budget.slotBytes, (index + 1) * budget.slotBytes);
    try {
      while (!this.#isAtEnd && !this.#hasFailed) {
        const reading = this.#lastRead.then(() => this.#read(slot));
        this.#lastRead = reading;
        await this.#writeRuns(scratch, sorter, await reading);
      }
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
  }

  async #read(area: Uint8Array): Promise<Load> {
    const { format, budget, workspace } = this.#context;
    workspace.signal.throwIfAborted();
    area.set(this.#carried);
    let filled = await this.#fill(area, this.#carried.length, this.#loadBytes(area));
    let end = format.lastEnd(area.subarray(0, filled));
    if (end === 0) {
      filled = await this.#fill(area, filled, budget.maxItemBytes);
      end = format.lastEnd(area.subarray(0, filled));
    }
    if (filled - end >= budget.maxItemBytes) throw lineTooLong(budget.maxItemBytes - 1, budget);
    this.#carried = area.slice(end, filled);
    const runs: Run[] = [];
    this.#runsByLoad.push(runs);
    return { data: area.subarray(0, end), space: area.subarray(end), runs };
  }

  /** Reads until the area holds `wanted` bytes, and returns how many it does. */
  async #fill(area: Uint8Array, filled: number, wanted: number): Promise<number> {
    if (this.#isAtEnd || filled >= wanted) return filled;
    const count = await this.#view.readRange(area.subarray(filled, wanted), this.#tally.bytes);
    this.#tally.bytes += count;
    this.#isAtEnd = (await this.#reader.peek(1)).length === 0;
    const done = this.#tally.bytes;
    this.#context.workspace.report({
      phase: 'sorting',
      done,
      total: Math.max(done, this.#sizeBytes ?? 0),
    });
    return filled + count;
  }

  /** One run, or more if the lines are so much shorter than before that the space runs out. */
  async #writeRuns(
    scratch: Scratch,
    sorter: LoadSorter,
    load: Load,
    first?: SortedLoad,
  ): Promise<void> {
    const { budget } = this.#context;
    for (let data = load.data; data.length > 0; first = undefined) {
      const { bytes, longestItemBytes } = first ?? (await this.#sort(sorter, data, load.space));
      if (bytes === 0 || longestItemBytes > budget.maxItemBytes) {
        throw lineTooLong(budget.maxItemBytes - 1, budget);
      }
      const fill = (sink: BlockSink): Promise<number> =>
        sorter.drain(sink, budget.batchUnits).then(() => longestItemBytes);
      load.runs.push(await writeRun(this.#context, scratch, fill, this.#zones?.placerFor(bytes)));
      data = data.subarray(bytes);
    }
  }

  async #sort(sorter: LoadSorter, data: Uint8Array, space: Uint8Array): Promise<SortedLoad> {
    const sorted = await sorter.sort(data, space);
    this.#tally.records += sorted.items;
    if (sorted.bytes > 0) this.#spacePerByte = sorted.spaceBytes / sorted.bytes;
    return sorted;
  }

  #loadBytes({ length }: Uint8Array): number {
    return loadBytes(length, this.#spacePerByte, this.#context.format, this.#context.budget);
  }
}
