/** Plans a job's move for the FTL as it is now. It only computes. */

import type { WearChoice } from '../free-pool.js';
import type { LogicalPage } from '../page-tag.js';
import type { FtlParts } from '../parts.js';
import { erasuresOf, type Plan, type Problem, type StrategyName } from './plan.js';
import { Copier } from './planners/copier.js';
import { planMovement, sparesNeeded } from './planners/index.js';
import { planRelay } from './planners/relay.js';
import { type Layout, type Regrouping, targetsOf } from './regrouping.js';
import { borrowingErasures, spareCount, wornSpares } from './spares.js';

/** A free block is worn enough for cold data if it is this far from the laggards to their partners. */
const WORN_SHARE = 0.75;

export interface MoveOptions {
  readonly strategy?: StrategyName;
  /** The most free blocks to borrow. By default half of them, or what the strategy needs. */
  readonly spares?: number;
}

export interface PlannedMove {
  /** What the plan does, which for levelling may be less than was asked: see `isForWear`. */
  readonly regrouping: Regrouping;
  readonly targets: Int32Array;
  readonly plan: Plan;
  /** The spares that the plan touches. */
  readonly spareCount: number;
  readonly spareWear: WearChoice;
  /** Beside the plan's own: about how many of the spares that it keeps must be erased first. */
  readonly spareErasures: number;
}

/** Whether the caller left it open how the pages are to be moved. */
export function isAutomatic({ strategy = 'auto', spares }: MoveOptions): boolean {
  return strategy === 'auto' && spares === undefined;
}

export function planMove(
  parts: FtlParts,
  regrouping: Regrouping,
  options: MoveOptions,
  layout: Layout,
): PlannedMove {
  const { strategy = 'auto', spares } = options;
  let problem = problemOf(parts, regrouping, layout, spareCount(parts, spares));
  if (strategy !== 'auto' && spares === undefined) {
    const wanted = Math.max(problem.spareCount, sparesNeeded(problem, strategy));
    problem = { ...problem, spareCount: spareCount(parts, wanted) };
  }
  const asked = plannedMove(regrouping, problem, planMovement(problem, strategy));
  if (!regrouping.isForWear || !isAutomatic(options) || regrouping.blocks.length < 2) return asked;
  const copies = planOntoWorn(parts, regrouping.blocks, layout);
  return erasuresOf(copies.plan) <= erasuresOf(asked.plan) ? copies : asked;
}

/**
 * Copies every group to a spare of its own, even one that has a block to itself already. The pool
 * deals spares round the dies, so this spreads the groups. Undefined if spares are too few.
 */
export function planCopies(
  parts: FtlParts,
  regrouping: Regrouping,
  layout: Layout,
): PlannedMove | undefined {
  const groupCount = regrouping.groups.filter((pages) => pages.length > 0).length;
  if (groupCount > spareCount(parts)) return undefined;
  const problem = problemOf(parts, regrouping, layout, groupCount);
  const copier = new Copier(problem);
  regrouping.groups.forEach((_, group) => copier.copyGroup(group));
  return plannedMove(regrouping, problem, copier.finish('out-of-place'));
}

/**
 * Copies the less worn half of `batch`, the laggards, onto worn blocks: free ones first, and then
 * the emptiest of the other half, their partners. A partner that is not needed is left alone.
 */
function planOntoWorn(parts: FtlParts, batch: readonly number[], layout: Layout): PlannedMove {
  const { eraseCounts, part } = parts.nand;
  const pagesIn = (block: number): LogicalPage[] => parts.map.pagesIn(block);
  const byWear = batch.toSorted((one, other) => eraseCounts[one] - eraseCounts[other]);
  const half = byWear.length >> 1;
  const laggards = byWear.slice(0, half);
  const [low, high] = [eraseCounts[byWear[half - 1]], eraseCounts[byWear[half]]];
  const worn = wornSpares(parts, low + WORN_SHARE * (high - low));
  const coldGroups = cutInOrder(laggards.map(pagesIn), part.pagesPerBlock);
  const wornCount = Math.min(worn.count, coldGroups.length);
  const partners = byWear
    .slice(half)
    .sort((one, other) => pagesIn(one).length - pagesIn(other).length)
    .slice(0, coldGroups.length - wornCount);
  const blocks = [...laggards, ...partners];
  const groups = [...coldGroups, ...cutInOrder(partners.map(pagesIn), part.pagesPerBlock)];
  const regrouping = { blocks, groups, labels: 'free' } as const;
  const problem = problemOf(parts, regrouping, layout, Math.max(1, wornCount));
  const plan = planRelay(problem, {
    coldGroupCount: coldGroups.length,
    isWorn: (block) => (block < blocks.length ? block >= half : wornCount > 0),
  });
  const move = plannedMove(regrouping, problem, plan);
  const spareErasures = borrowingErasures(parts, move.spareCount, worn.wear);
  return { ...move, spareWear: worn.wear, spareErasures };
}

/** Cuts the blocks' pages into groups. Full blocks go first, so that they stay whole. */
function cutInOrder(blocks: readonly LogicalPage[][], pagesPerBlock: number): LogicalPage[][] {
  const isFull = (pages: readonly LogicalPage[]): number => Number(pages.length === pagesPerBlock);
  const pages = blocks.toSorted((one, other) => isFull(other) - isFull(one)).flat();
  return Array.from({ length: Math.ceil(pages.length / pagesPerBlock) }, (_, group) =>
    pages.slice(group * pagesPerBlock, (group + 1) * pagesPerBlock),
  );
}

function problemOf(
  parts: FtlParts,
  regrouping: Regrouping,
  layout: Layout,
  spares: number,
): Problem {
  const { pagesPerBlock } = parts.nand.part;
  const { labels, blocks } = regrouping;
  const targets = targetsOf(regrouping, layout, pagesPerBlock);
  return { blockCount: blocks.length, pagesPerBlock, spareCount: spares, targets, labels };
}

function plannedMove(
  regrouping: Regrouping,
  { blockCount, targets }: Problem,
  plan: Plan,
): PlannedMove {
  const touched = plan.steps.reduce((most, { block }) => Math.max(most, block + 1), blockCount);
  const spares = { spareCount: touched - blockCount, spareErasures: 0 };
  return { regrouping, targets, plan, ...spares, spareWear: 'least-worn' };
}
