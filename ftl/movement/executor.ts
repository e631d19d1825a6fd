import { DetailedError, invariant } from '../../devices/error.js';
import { ERASED_BYTE, type Page } from '../../devices/nand/medium.js';
import type { Nand } from '../../devices/nand/nand.js';
import type { Geometry, PhysicalPage } from '../../devices/nand/part.js';
import { readTag } from '../page-tag.js';
import { Contents, NO_SLOT, type Slot } from './contents.js';
import { type Recipe, recipeForDatum, recipeForPage } from './decoder.js';
import { addMultiple } from './gf256.js';
import type { MoveRecord } from './move-record.js';
import { CODED_PAGE, tagMoved } from './move-tag.js';
import type { Datum, WriteStep } from './plan.js';
import { findPosition, markingWrites, type Position } from './position.js';
import { SourcePrefetcher } from './source-prefetcher.js';

const SOURCE_BUFFERS = 8;
/** Reads are scheduled about this many at a time, which keeps a slice short. */
const PLANNED_READS = 128;

/** How a move changes the device. A `Nand` fits. */
export interface MoveDevice {
  program(page: PhysicalPage, data: Uint8Array, spare: Uint8Array): void;
  erase(block: number): void;
  sync(): void;
  syncAsync(): Promise<void>;
}

/**
 * Runs any plan, in slices, with ten pages of memory. Each write is durable before any later step
 * begins, so at every moment the flash and the record determine all data.
 *
 * Damage does not stop a move, which could then never end. A bad page's bytes are copied and coded
 * as they are, so the sums stay consistent and its neighbours decode. A page that comes out wrong
 * keeps its original checksum, and so fails every read.
 */
export class Executor {
  readonly #nand: Nand;
  readonly #record: MoveRecord;
  readonly #device: MoveDevice;
  readonly #contents: Contents;
  readonly #writes: ReadonlySet<number>;
  readonly #blocksInDoubt: number[];

  #stepIndex: number;
  #pageIndex = 0;
  /** The page being summed, which may take several slices. */
  readonly #sum: Page;
  /** The recipe of that page, then those of the later pages whose reads are planned. */
  readonly #recipes: Recipe[] = [];
  readonly #sources: SourcePrefetcher;
  #termsSummed = 0;
  readonly #decoded: Page;

  /** How many points so far have called for a sync, and how many of them a sync has covered. */
  #syncsNeeded = 0;
  #syncsDone = 0;

  /** The spares must be erased and every source durable. Touches nothing yet. */
  static start(nand: Nand, record: MoveRecord, device: MoveDevice = nand): Executor {
    checkFits(record, nand.part);
    return new Executor(nand, record, device, { stepIndex: 0, blocksInDoubt: [] });
  }

  /** Resumes a move after a crash. It changes nothing on the flash until `advance` is called. */
  static resume(nand: Nand, record: MoveRecord, device: MoveDevice = nand): Executor {
    checkFits(record, nand.part);
    const executor = new Executor(nand, record, device, findPosition(nand, record));
    // What a crashed process wrote may be visible and yet not durable.
    executor.#syncsNeeded++;
    return executor;
  }

  private constructor(nand: Nand, record: MoveRecord, device: MoveDevice, position: Position) {
    this.#nand = nand;
    this.#record = record;
    this.#device = device;
    this.#contents = new Contents(record, nand.part.pagesPerBlock, position.stepIndex);
    this.#writes = new Set(markingWrites(record.plan.steps));
    this.#blocksInDoubt = [...position.blocksInDoubt];
    this.#stepIndex = position.stepIndex;
    this.#sum = blankPage(nand.part);
    this.#decoded = blankPage(nand.part);
    const buffers = Array.from({ length: SOURCE_BUFFERS }, () => blankPage(nand.part));
    this.#sources = new SourcePrefetcher(nand, buffers);
    this.#skipNeedlessWrites();
  }

  /** Every step is done and durable. */
  get isDone(): boolean {
    return !this.#hasWork && !this.needsSync;
  }

  /** The next `advance` would begin with a sync. */
  get needsSync(): boolean {
    return this.#syncsDone < this.#syncsNeeded;
  }

  /** Runs a due sync off the event loop. An `advance` before it ends does a sync of its own. */
  async syncAhead(): Promise<void> {
    if (!this.needsSync) return;
    const covered = this.#syncsNeeded;
    await this.#device.syncAsync();
    this.#syncsDone = Math.max(this.#syncsDone, covered);
  }

  /**
   * Does up to `maxPages` page reads and programs, or as many erasures, and always at least one.
   * It syncs only at its start, and stops where the next sync is due.
   */
  advance(maxPages: number): void {
    if (this.needsSync) {
      this.#device.sync();
      this.#syncsDone = this.#syncsNeeded;
    }
    if (!this.#hasWork) return;
    const write = this.#nextWrite;
    let left = maxPages;
    do {
      if (write) this.#workOn(write);
      else if (this.#blocksInDoubt.length > 0) this.#eraseInDoubt();
      else this.#eraseAsPlanned();
    } while (--left >= 1 && !this.needsSync && this.#nextWrite === write);
  }

  /**
   * Reads or decodes a valid datum, with a tag that the caller can verify. The buffers are valid
   * until the next `read` or `advance`.
   */
  read(datum: Datum): Page {
    const moved = this.#record.pages[datum];
    invariant(moved !== undefined, 'only valid pages are read during a move');
    const slot = this.#contents.copyOf(datum);
    if (slot !== NO_SLOT) return this.#nand.read(this.#physical(slot));
    this.#decoded.data.fill(0);
    for (const term of recipeForDatum(this.#contents, datum)) {
      this.#add(this.#decoded, this.#nand.read(this.#physical(term[0])), term);
    }
    tagMoved(this.#decoded, this.#record.id, this.#stepIndex, moved);
    return this.#decoded;
  }

  /** Where a valid datum lies once the move is done. */
  location(datum: Datum): PhysicalPage {
    const slot = this.#contents.copyOf(datum);
    invariant(slot !== NO_SLOT, 'a move ends with every page in plain form');
    return this.#physical(slot);
  }

  get #hasWork(): boolean {
    return this.#blocksInDoubt.length > 0 || this.#stepIndex < this.#record.plan.steps.length;
  }

  get #nextWrite(): WriteStep | undefined {
    const step = this.#record.plan.steps.at(this.#stepIndex);
    return this.#blocksInDoubt.length === 0 && step?.kind === 'write' ? step : undefined;
  }

  /** Does the next flash operation of a write step: one read or one program. */
  #workOn(step: WriteStep): void {
    if (this.#recipes.length === 0) this.#planReads(step);
    for (const recipe = this.#recipes[0]; this.#termsSummed < recipe.length; this.#termsSummed++) {
      const source = this.#sources.take();
      if (!source) return this.#sources.fetch();
      this.#add(this.#sum, source, recipe[this.#termsSummed]);
    }
    const { id, pages } = this.#record;
    tagMoved(this.#sum, id, this.#stepIndex, pages[this.#contents.copiedBy(step, this.#pageIndex)]);
    const slot = step.block * this.#nand.part.pagesPerBlock + this.#pageIndex;
    this.#device.program(this.#physical(slot), this.#sum.data, this.#sum.spare);
    this.#recipes.shift();
    this.#termsSummed = 0;
    this.#sum.data.fill(0);
    if (++this.#pageIndex < step.starts.length - 1) return;
    this.#pageIndex = 0;
    this.#finishStep();
    this.#syncsNeeded++;
  }

  /** No source changes within a write step, so its pages may be read in any order. */
  #planReads(step: WriteStep): void {
    const sources: PhysicalPage[] = [];
    const pageCount = step.starts.length - 1;
    for (let page = this.#pageIndex; page < pageCount && sources.length < PLANNED_READS; page++) {
      const recipe = recipeForPage(this.#contents, step, page);
      this.#recipes.push(recipe);
      for (const [slot] of recipe) sources.push(this.#physical(slot));
    }
    this.#sources.plan(sources);
  }

  #eraseAsPlanned(): void {
    const { blocks, plan } = this.#record;
    this.#device.erase(blocks[plan.steps[this.#stepIndex].block]);
    this.#finishStep();
    if (!this.#hasWork) this.#syncsNeeded++;
  }

  #eraseInDoubt(): void {
    this.#device.erase(this.#record.blocks[this.#blocksInDoubt[0]]);
    this.#blocksInDoubt.shift();
    // Sync before the next write: once that is on the flash, recovery may not redo these erasures.
    if (this.#blocksInDoubt.length === 0) this.#syncsNeeded++;
  }

  #finishStep(): void {
    this.#contents.apply(this.#record.plan.steps[this.#stepIndex++]);
    this.#skipNeedlessWrites();
  }

  #skipNeedlessWrites(): void {
    while (this.#nextWrite && !this.#writes.has(this.#stepIndex)) this.#stepIndex++;
  }

  /**
   * Adds a weighted source page to `sum`. A damaged page is added as it is, but an intact tag that
   * names another page means that the record does not match this flash, and throws.
   */
  #add(sum: Page, { data, spare }: Page, [slot, weight]: Recipe[number]): void {
    const tag = readTag(spare);
    const logical = this.#record.pages[this.#contents.datumIn(slot)]?.logical ?? CODED_PAGE;
    if (tag && tag.logical !== logical) {
      throw new DetailedError(
        'CORRUPT',
        `flash page ${this.#physical(slot)} is not the page that a move recorded there`,
        { remedy: "restore the store's files from one backup" },
      );
    }
    addMultiple(sum.data, data, weight);
  }

  #physical(slot: Slot): PhysicalPage {
    const { pagesPerBlock } = this.#nand.part;
    const block = this.#record.blocks[Math.floor(slot / pagesPerBlock)];
    return block * pagesPerBlock + (slot % pagesPerBlock);
  }
}

function blankPage({ pageSizeBytes, spareSizeBytes }: Geometry): Page {
  return { data: Buffer.alloc(pageSizeBytes), spare: Buffer.alloc(spareSizeBytes, ERASED_BYTE) };
}

function checkFits({ blocks, pages, plan }: MoveRecord, geometry: Geometry): void {
  const { blockCount, pagesPerBlock } = geometry;
  invariant(
    blocks.every((block) => block < blockCount) &&
      pages.length <= blocks.length * pagesPerBlock &&
      plan.steps.every((step) => step.kind === 'erase' || step.starts.length <= pagesPerBlock + 1),
    'a move fits its device',
  );
}
