import type { MoveOptions, PlannedMove } from '../../../ftl/movement/mover.js';
import { erasuresOf, programsOf } from '../../../ftl/movement/plan.js';
import { isAutomatic } from '../../../ftl/movement/planning.js';
import { moveMicros } from '../../../ftl/movement/read-losses.js';
import type { JobContext, JobStore } from '../job.js';
import { batchBlockCount, MoveLedger, type MoveSummary } from '../moves.js';
import { Batch } from './batch.js';
import { Batcher } from './batcher.js';
import { type DieLoads, loadsWith, presentLoads, spreadOverDies } from './dies.js';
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
/** A dearer move must save this share of the time to read a batch; in the background, any move. */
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
    if (this.#context.isBackground && !this.#isSpent) this.#store.flash.readLosses.postpone();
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
    if (this.#context.isBackground) this.#chooseByReads(survey);
    else for (const blob of survey.covered) blob.isChosen = blob.isFragmented;
    return survey;
  }

  /** Chooses the blobs whose reads have lost as much time as it takes to rewrite them. */
  #chooseByReads(survey: Survey): void {
    const { readLosses, part } = this.#store.flash;
    for (const [page, lostMicros] of readLosses.entries()) {
      const blob = survey.blobOf(page);
      if (blob) blob.lostMicros += lostMicros;
    }
    for (const blob of survey.covered) {
      blob.isChosen = blob.lostMicros > 0 && blob.lostMicros >= moveMicros(part, blob.pages.length);
    }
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
    const isPromising = this.#isPromising(new Batch(blocks, survey, layout));
    await this.#slicer.pause();
    if (!isPromising) return;
    await this.#ledger.prepare(this.#options);
    let batch = new Batch(blocks, survey, layout);
    let move = this.#plan(batch);
    const isDear = !move || erasuresOf(move.plan) > batch.blocks.length;
    if (isDear && isAutomatic(this.#options)) {
      await this.#ledger.gatherSpares(batch.blocks);
      batch = new Batch(blocks, survey, layout);
      move = this.#plan(batch);
    }
    if (!move) return;
    const loads = loadsAfter(batch, move, layout);
    if (!(await this.#ledger.run(move))) return;
    layout.follow(move);
    loads.commit();
    if (this.#context.isBackground) this.#forgetLosses(batch, survey);
    await this.#slicer.pause();
  }

  /** Each move must save a run, or use up losses that only more reads renew. So the job always ends. */
  #isPromising({ savedRuns, lostMicros, groups }: Batch): boolean {
    if (!this.#context.isBackground) return savedRuns > 0;
    return lostMicros > 0 && lostMicros >= moveMicros(this.#layout.part, groups.flat().length);
  }

  #forgetLosses({ blockShares }: Batch, survey: Survey): void {
    this.#store.flash.readLosses.forget((page) => {
      const blob = survey.blobOf(page);
      return blob !== undefined && blockShares.some((shares) => shares.has(blob));
    });
  }

  /** The move with the fewest erasures, unless another makes reads clearly faster. */
  #plan(batch: Batch): PlannedMove | undefined {
    if (!this.#isPromising(batch)) return undefined;
    const { flash } = this.#store;
    const layout = this.#layout;
    const { blocks, groups } = batch;
    const { dieCount, pagesPerBlock } = layout.part;
    const clearPages = (MIN_READ_SHARE_SAVED * blocks.length * pagesPerBlock) / dieCount;
    const readPages = (move: PlannedMove): number => loadsAfter(batch, move, layout).busiestPages;
    const homes = spreadOverDies(batch, layout);
    const spreadPages = loadsWith(batch, dieCount, (group) => homes[group]).busiestPages;

    // The ways to move it, from the cheapest: anywhere, to free blocks, to chosen blocks of its own.
    const regrouping = { blocks, groups, labels: 'free' } as const;
    const moves = [flash.planMove(regrouping, this.#options, layout)];
    const copies = isAutomatic(this.#options) ? flash.planCopies(regrouping, layout) : undefined;
    if (copies && readPages(moves[0]) - readPages(copies) > clearPages) moves.unshift(copies);
    if (readPages(moves[0]) - spreadPages > clearPages) {
      const fixed = { blocks: homes, groups, labels: 'fixed' } as const;
      moves.unshift(flash.planMove(fixed, this.#options, layout));
    }
    if (!this.#context.isBackground) return moves[0];

    const presentPages = presentLoads(batch, dieCount).busiestPages;
    return moves.find(
      (move) =>
        presentPages - readPages(move) + batch.savedRuns > clearPages &&
        batch.lostMicros >= moveMicros(layout.part, programsOf(move.plan), erasuresOf(move.plan)),
    );
  }
}

function loadsAfter(batch: Batch, move: PlannedMove, { part }: BlockLayout): DieLoads {
  return loadsWith(batch, part.dieCount, (group) => homeOf(move, group));
}

/** A spare's block is not known yet. The pool deals spares round the dies, as their numbers go. */
function homeOf({ regrouping, plan }: PlannedMove, group: number): number {
  return regrouping.blocks.at(plan.homes[group]) ?? plan.homes[group];
}
