import type { Problem } from '../../plan.js';
import { feedsOf, type Feeds } from '../feeds.js';
import { beamSequence } from './beam-search.js';
import { gapsOf, type Gaps, type Labelling } from './labelling.js';
import { append, membersOf, startAt, type Sequence } from './sequence.js';

/** The exact search has up to n·2^n states; up to here it takes about a millisecond. */
const EXACT_MAX_BLOCKS = 10;

/**
 * A canonical labelling in which group j ends in block j. The longest sequence found takes the
 * labels above y, so y is the least possible when the search is exact.
 */
export function fixedLabelling(problem: Problem): Labelling {
  const search = problem.blockCount <= EXACT_MAX_BLOCKS ? longestSequence : beamSequence;
  const high = search(feedsOf(problem), gapsOf(problem));
  const isHigh = new Set(high);
  const low = Array.from({ length: problem.blockCount }, (_, block) => block).filter(
    (block) => !isHigh.has(block),
  );
  const blocks = [...low, ...high];
  return { blocks, groups: blocks, y: low.length };
}

/**
 * The exact search. Of the sequences with the same members and the same last block, only the one
 * with the most slack is extended.
 */
function longestSequence({ groupsOfBlock }: Feeds, gaps: Gaps): number[] {
  const blockCount = groupsOfBlock.length;
  const sendsTo = groupsOfBlock.map((groups) => groups.reduce((mask, to) => mask | (1 << to), 0));
  const keyOf = (members: number, last: number): number => members * blockCount + last;
  let level = new Map(sendsTo.map((_, block) => [keyOf(1 << block, block), startAt(block, gaps)]));
  for (;;) {
    const next = new Map<number, Sequence>();
    for (const [key, sequence] of level) {
      const members = Math.floor(key / blockCount);
      const closed = members ^ (1 << sequence.last);
      for (let block = 0; block < blockCount; block++) {
        if (members & (1 << block) || sendsTo[block] & closed) continue;
        if (gaps.holes[block] > sequence.slack) continue;
        const longer = append(sequence, block, gaps);
        const longerKey = keyOf(members | (1 << block), block);
        if (longer.slack > (next.get(longerKey)?.slack ?? -1)) next.set(longerKey, longer);
      }
    }
    if (next.size === 0) return membersOf([...level.values()].at(0));
    level = next;
  }
}
