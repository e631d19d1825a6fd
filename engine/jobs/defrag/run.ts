import type { MoveOptions, PlannedMove } from '../../../ftl/movement/mover.js';
import { erasuresOf } from '../../../ftl/movement/plan.js';
import type { JobContext, JobStore } from '../job.js';
import { batchBlockCount, MoveLedger, type MoveSummary } from '../moves.js';
import { Batch } from './batch.js';
import { Batcher } from './batcher.js';
import { loadsWith, spreadOverDies } from './dies.js';
import { type BlockLayout, Forecast, liveLayout } from './layout.js';
import { Slicer } from './slicer.js';
import { type Fragmentation, Survey } from './survey.js';

export interface DefragSpec extends MoveOptions {
  readonly type: 'defrag';
  /** Gather only the blobs whose keys start with this. */
  readonly prefix?: string;
}

export interface DefragResult {
  readonly erasures: number;
  readonly pagesProgrammed: number;
  readonly moves: readonly MoveSummary[];
  /** How many blobs the job covers. */
  readonly blobs: number;
  readonly before: Fragmentation;
  readonly after: Fragmentation;
}

/** Writers could fragment blobs as fast as they are gathered. */
const MAX_PASSES = 24;
const MAX_BACKGROUND_MOVES = 4;
/** In the background, an erasure must take this many blocks out of the blobs' reads. */
const BLOCKS_SAVED_PER_ERASURE = 2;
/** Fixed labels cost more erasures, so they must save this share of the time to read a batch. */
const MIN_READ_SHARE_SAVED = 0.1;

/** One run of the job. The flash shows how far it got, so a resumed job needs no saved state. */
export class DefragRun {
  readonly #store: JobStore;
  readonly #context: JobContext;
  readonly #options: MoveOptions;
  readonly #prefix: Buffer;
  readonly #ledger: MoveLedger;
  readonly #slicer: Slicer;
  #layout: BlockLayout;

  constructor(store: JobStore, { strategy, spares, prefix = '' }: DefragSpec, context: JobContext) {
    this.#store = store;
    this.#context = context;
    this.#options = { strategy, spares };
    this.#prefix = Buffer.from(prefix);
    this.#ledger = new MoveLedger(store.flash, context);
    this.#slicer = new Slicer(context);
    this.#layout = liveLayout(store.flash);
  }

  async finish(): Promise<DefragResult> {
    if (this.#context.isDryRun) this.#layout = await Forecast.of(this.#store.flash, this.#slicer);
    let survey = await this.#survey();
    const before = survey.totals;
    const blobs = survey.covered.length;
    let after = before;
    for (let pass = 0; pass < MAX_PASSES && (await this.#pass(survey)); pass++) {
      survey = await this.#survey();
      after = survey.totals;
    }
    const { erasures, pagesProgrammed, moves } = this.#ledger;
    return { erasures, pagesProgrammed, moves, blobs, before, after };
  }

  get #isSpent(): boolean {
    return this.#context.isBackground && this.#ledger.moves.length >= MAX_BACKGROUND_MOVES;
  }

  async #survey(): Promise<Survey> {
    this.#context.report({
      phase: 'surveying',
      done: 0,
      total: this.#store.inspection.index.keyCount,
    });
    const survey = await Survey.of(
      this.#store.inspection,
      this.#layout,
      this.#prefix,
      this.#slicer,
    );
    for (const blob of survey.covered) {
      blob.isChosen = this.#context.isBackground ? blob.isScattered : blob.isFragmented;
    }
    return survey;
  }

  /** False if it left the flash as it was. */
  async #pass(survey: Survey): Promise<boolean> {
    const batcher = new Batcher(survey, this.#layout, batchBlockCount(this.#layout.part));
    const { erasures, pagesProgrammed } = this.#ledger;
    while (!batcher.isDone && !this.#isSpent) {
      await this.#gather(await batcher.next(this.#slicer), survey);
      this.#context.report({ phase: 'moving', done: batcher.doneBlobs, total: batcher.blobCount });
    }
    return this.#ledger.erasures > erasures || this.#ledger.pagesProgrammed > pagesProgrammed;
  }

  async #gather(blocks: readonly number[], survey: Survey): Promise<void> {
    const layout = this.#layout;
    // Freeing spares may itself erase, so the batch is judged first, and drawn up afresh after.
    const isPromising = this.#pays(new Batch(blocks, survey, layout), blocks.length);
    await this.#slicer.pause();
    if (!isPromising) return;
    await this.#ledger.prepare(this.#options);
    const batch = new Batch(blocks, survey, layout);
    const move = this.#pays(batch, 0) ? this.#plan(batch) : undefined;
    if (!move) return;
    const loads = loadsWith(batch, layout.part.dieCount, (group) => homeOf(move, group));
    if (!(await this.#ledger.run(move))) return;
    layout.follow(move);
    loads.commit();
    await this.#slicer.pause();
  }

  #pays({ savedRuns, savedBlocks }: Batch, erasures: number): boolean {
    const price = this.#context.isBackground ? BLOCKS_SAVED_PER_ERASURE * erasures : 0;
    return savedRuns > 0 && savedBlocks >= price;
  }

  /** Free labels, unless choosing the dies makes reads clearly faster. */
  #plan(batch: Batch): PlannedMove | undefined {
    const { flash } = this.#store;
    const { blocks, groups } = batch;
    const { dieCount, pagesPerBlock } = this.#layout.part;
    const free = flash.planMove({ blocks, groups, labels: 'free' }, this.#options, this.#layout);
    const homes = spreadOverDies(batch, this.#layout);
    const freePages = loadsWith(batch, dieCount, (group) => homeOf(free, group)).busiestPages;
    const spreadPages = loadsWith(batch, dieCount, (group) => homes[group]).busiestPages;
    const moves = [free];
    if (
      freePages - spreadPages >
      (MIN_READ_SHARE_SAVED * blocks.length * pagesPerBlock) / dieCount
    ) {
      const fixed = { blocks: homes, groups, labels: 'fixed' } as const;
      moves.unshift(flash.planMove(fixed, this.#options, this.#layout));
    }
    return moves.find(({ plan }) => this.#pays(batch, erasuresOf(plan)));
  }
}

/** A spare's block is not known yet. The pool deals spares round the dies, as their numbers go. */
function homeOf({ regrouping, plan }: PlannedMove, group: number): number {
  return regrouping.blocks.at(plan.homes[group]) ?? plan.homes[group];
}
