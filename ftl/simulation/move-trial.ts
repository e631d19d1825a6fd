/** Runs a plan on a NAND in memory, to count its real cost and check that no page is lost. */

import { crc32 } from 'node:zlib';
import { invalidArgument } from '../../devices/error.js';
import { Nand, type NandCounts } from '../../devices/nand/nand.js';
import { nandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { Executor } from '../movement/executor.js';
import type { MovedPage } from '../movement/move-record.js';
import { INVALID, type Plan, type Problem, programsOf } from '../movement/plan.js';
import { NO_PAGE, PageKind, readTag, TAG_BYTES } from '../page-tag.js';
import { Sequencer } from '../sequencer.js';

export type MoveSize = Pick<Problem, 'blockCount' | 'pagesPerBlock' | 'spareCount'>;

/** The counts are the device's own, and cover the move alone. */
export interface MoveTrial extends Pick<NandCounts, 'erasures' | 'programs' | 'reads'> {
  /** Every valid page is in its group's block, byte for byte, and every other block is erased. */
  readonly verified: boolean;
}

/** These bound a plan's time and memory. A coded trial is also bounded by its reads. */
const MAX_BLOCKS = 2048;
const MAX_PAGES = 2 ** 18;

/** Pages are tiny, since their size affects no count. 32 random bytes never match by chance. */
const STAND_IN_PAGE_BYTES = 32;
const SLICE_PAGES = 4096;

export function checkMoveSize({ blockCount, pagesPerBlock, spareCount }: MoveSize): void {
  const figures: [count: number, most: number, noun: string][] = [
    [blockCount, MAX_BLOCKS, 'blocks'],
    [spareCount, MAX_BLOCKS, 'spares'],
    [pagesPerBlock, MAX_BLOCKS, 'pages a block'],
    [blockCount * pagesPerBlock, MAX_PAGES, 'pages in all'],
  ];
  for (const [count, most, noun] of figures) {
    if (count > most) throw invalidArgument(`a move takes at most ${most} ${noun}, not ${count}`);
  }
}

/** Fills a NAND in memory with random pages, runs the plan on it, and checks the outcome. */
export function tryMove(
  problem: Problem,
  plan: Plan,
  onProgress?: (done: number, total: number) => void,
): MoveTrial {
  const { pagesPerBlock } = problem;
  const blockCount = problem.blockCount + problem.spareCount;
  const pageShape = { pageSizeBytes: STAND_IN_PAGE_BYTES, spareSizeBytes: TAG_BYTES };
  const nand = new Nand(nandPart({ ...pageShape, pagesPerBlock, blockCount }));
  const contents = new Random(1).bytes(problem.targets.length * STAND_IN_PAGE_BYTES);
  const pages = fill(nand, problem, contents);
  const blocks = Array.from({ length: blockCount }, (_, block) => block);

  const filled = nand.counts.programs;
  const total = programsOf(plan);
  const executor = Executor.start(nand, { id: filled, blocks, pages, plan });
  while (!executor.isDone) {
    executor.advance(SLICE_PAGES);
    onProgress?.(nand.counts.programs - filled, total);
  }
  const { erasures, programs, reads } = nand.counts;
  const verified =
    areHomesRight(nand, problem, plan) && arePagesRight(nand, problem, plan, executor, contents);
  return { erasures, programs: programs - filled, reads, verified };
}

/** Invalid pages get stale bytes, as on a real device. */
function fill(nand: Nand, { targets }: Problem, contents: Buffer): (MovedPage | undefined)[] {
  const sequencer = new Sequencer(nand);
  return Array.from(targets, (target, datum) => {
    const data = contentOf(contents, datum);
    const page = { logical: datum, kind: PageKind.whole, link: NO_PAGE, dataChecksum: crc32(data) };
    sequencer.program(datum, data, { ...page, isCopy: false });
    return target === INVALID ? undefined : page;
  });
}

function areHomesRight(nand: Nand, { labels }: Problem, plan: Plan): boolean {
  const homes = plan.homes.filter((home) => home >= 0);
  const occupied = new Set(homes);
  for (let block = 0; block < nand.part.blockCount; block++) {
    if (!occupied.has(block) && nand.programmedPages(block) > 0) return false;
  }
  const isLabelled = plan.homes.every((home, group) => home < 0 || home === group);
  return occupied.size === homes.length && (labels === 'free' || isLabelled);
}

function arePagesRight(
  nand: Nand,
  { targets, pagesPerBlock }: Problem,
  { homes }: Plan,
  executor: Executor,
  contents: Buffer,
): boolean {
  return targets.every((target, datum) => {
    if (target === INVALID) return true;
    const physical = executor.location(datum);
    const { data, spare } = nand.read(physical);
    return (
      nand.blockOf(physical) === homes[Math.floor(target / pagesPerBlock)] &&
      readTag(spare)?.logical === datum &&
      data.equals(contentOf(contents, datum))
    );
  });
}

function contentOf(contents: Buffer, datum: number): Buffer {
  return contents.subarray(datum * STAND_IN_PAGE_BYTES, (datum + 1) * STAND_IN_PAGE_BYTES);
}
