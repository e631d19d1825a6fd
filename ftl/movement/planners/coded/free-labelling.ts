import type { Problem } from '../../plan.js';
import { feedsOf } from '../feeds.js';
import { widthOrder } from '../width.js';
import { fixedLabelling } from './fixed-labelling.js';
import { gapsOf, type Gaps, type Labelling } from './labelling.js';

/** The groups in width order, and the blocks in the order in which those first need them. */
interface Lineup {
  readonly blocks: readonly number[];
  /** The groups that have pages, each with the number of leading blocks that hold them all. */
  readonly filled: readonly { readonly group: number; readonly reach: number }[];
  readonly empty: readonly number[];
}

/** A canonical labelling that may send any group to any block. With full blocks, y is width − 1. */
export function freeLabelling(problem: Problem): Labelling {
  const gaps = gapsOf(problem);
  const lineup = lineUp(problem);
  let labelling: Labelling | undefined;
  for (let y = 0; !labelling; y++) labelling = labelWith(y, lineup, gaps);
  if (gaps.dummyCount === 0 || labelling.y === 0) return labelling;
  // The width order knows nothing of dummies, so a search that does can come out ahead.
  const fixed = fixedLabelling(problem);
  return fixed.y < labelling.y ? fixed : labelling;
}

function lineUp(problem: Problem): Lineup {
  const { blocksOfGroup } = feedsOf(problem);
  const blocks = new Set<number>();
  const filled = [];
  const empty = [];
  for (const group of widthOrder(problem).order) {
    for (const block of blocksOfGroup[group]) blocks.add(block);
    if (blocksOfGroup[group].length === 0) empty.push(group);
    else filled.push({ group, reach: blocks.size });
  }
  for (let block = 0; block < problem.blockCount; block++) blocks.add(block);
  return { blocks: [...blocks], filled, empty };
}

/**
 * Hands out the labels above y, then the rest. Label i may draw on the first i + 1 blocks; while the
 * next group reaches further than that, an empty group stands in. Never fails for y ≥ n − 2.
 */
function labelWith(y: number, lineup: Lineup, { holes, shortfalls }: Gaps): Labelling | undefined {
  const { blocks, filled } = lineup;
  const empty = [...lineup.empty];
  const high: number[] = [];
  let filledCount = 0;
  let unclaimedHoles = blocks.slice(0, y + 1).reduce((sum, block) => sum + holes[block], 0);
  for (let label = y + 1; label <= blocks.length; label++) {
    if (label < blocks.length) unclaimedHoles += holes[blocks[label]];
    const isReady = filledCount < filled.length && filled[filledCount].reach <= label + 1;
    const group = isReady ? filled[filledCount++].group : empty.pop();
    if (group === undefined || shortfalls[group] > unclaimedHoles) return undefined;
    unclaimedHoles -= shortfalls[group];
    high.push(group);
  }
  const low = [...filled.slice(filledCount).map(({ group }) => group), ...empty];
  return { blocks, groups: [...low, ...high], y };
}
