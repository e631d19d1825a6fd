/**
 * Splits a move into *block-permutation sets*, as in Jiang et al., "Data Movement in Flash
 * Memories". A set has one page from each block and one page for each group, so it can be moved as
 * a permutation of the blocks. With blocks and groups as vertices and pages as edges, each set is a
 * perfect matching.
 */

import { invariant } from '../../../devices/error.js';
import { INVALID, type Problem } from '../plan.js';
import { dataByTarget } from '../problem.js';

const NONE = -1;

/**
 * The targets, with a dummy target for each invalid page: a permutation of all the pages. Dummies
 * rank last in their group, and stay in the group of their own block's number where it has room.
 */
export function paddedTargets(problem: Problem): Int32Array {
  const { pagesPerBlock, targets } = problem;
  const padded = targets.slice();
  const data = dataByTarget(problem);
  for (let first = 0; first < padded.length; first += pagesPerBlock) {
    let target = first + pagesPerBlock - 1;
    for (let datum = first; datum < first + pagesPerBlock && data[target] === INVALID; datum++) {
      if (padded[datum] !== INVALID) continue;
      padded[datum] = target;
      data[target--] = datum;
    }
  }
  for (let datum = 0, target = 0; datum < padded.length; datum++) {
    if (padded[datum] !== INVALID) continue;
    while (data[target] !== INVALID) target++;
    padded[datum] = target++;
  }
  return padded;
}

/**
 * Splits padded pages into `pagesPerBlock` block-permutation sets. `sets[r][b]` is the datum that
 * set r takes from block b, and the data of one set are all bound for different groups.
 */
export function splitIntoSets(padded: Int32Array, pagesPerBlock: number): Int32Array[] {
  const blockCount = padded.length / pagesPerBlock;
  const groupOf = padded.map((target) => Math.floor(target / pagesPerBlock));
  const sets: Int32Array[] = [];
  // `pages` lists equally many data of each block, block by block, and as many for each group.
  const split = (pages: Int32Array): void => {
    const degree = pages.length / blockCount;
    if (degree === 1) sets.push(pages);
    else (degree % 2 === 0 ? halve : peelMatching)(pages, groupOf, blockCount).forEach(split);
  };
  split(padded.map((_, datum) => datum));
  return sets;
}

/**
 * Splits the pages into two halves, each with half of every block and half of every group. It pairs
 * the pages within each block and within each group, and sends the two of a pair different ways.
 */
function halve(pages: Int32Array, groupOf: Int32Array, blockCount: number): Int32Array[] {
  const partner = new Int32Array(pages.length);
  const waiting = new Int32Array(blockCount).fill(NONE);
  for (let edge = 0; edge < pages.length; edge++) {
    const group = groupOf[pages[edge]];
    const other = waiting[group];
    waiting[group] = other === NONE ? edge : NONE;
    if (other === NONE) continue;
    partner[edge] = other;
    partner[other] = edge;
  }
  const first = new Int32Array(pages.length / 2).fill(NONE);
  const second = new Int32Array(pages.length / 2);
  for (let start = 0; start < pages.length; start += 2) {
    for (let edge = start; first[edge >> 1] === NONE; edge = partner[edge ^ 1]) {
      first[edge >> 1] = pages[edge];
      second[edge >> 1] = pages[edge ^ 1];
    }
  }
  return [first, second];
}

/** Splits off one set, which makes an odd degree even. Returns it and the other pages. */
function peelMatching(pages: Int32Array, groupOf: Int32Array, blockCount: number): Int32Array[] {
  const degree = pages.length / blockCount;
  const set = perfectMatching(pages, groupOf, blockCount);
  return [set, pages.filter((datum, edge) => datum !== set[Math.floor(edge / degree)])];
}

/** Adds one block at a time, along a shortest augmenting path. */
function perfectMatching(pages: Int32Array, groupOf: Int32Array, blockCount: number): Int32Array {
  const degree = pages.length / blockCount;
  const set = new Int32Array(blockCount).fill(NONE);
  const blockOfGroup = new Int32Array(blockCount).fill(NONE);
  const reachedFrom = new Int32Array(blockCount).fill(NONE);
  const reachedBy = new Int32Array(blockCount);

  const findUnmatchedGroup = (root: number): number => {
    const queue = [root];
    for (const block of queue) {
      for (let edge = block * degree; edge < (block + 1) * degree; edge++) {
        const group = groupOf[pages[edge]];
        if (reachedFrom[group] === root) continue;
        reachedFrom[group] = root;
        reachedBy[group] = edge;
        if (blockOfGroup[group] === NONE) return group;
        queue.push(blockOfGroup[group]);
      }
    }
    invariant(false, 'a regular bipartite graph has a perfect matching');
  };

  for (let root = 0; root < blockCount; root++) {
    for (let group = findUnmatchedGroup(root); group !== NONE;) {
      const edge = reachedBy[group];
      const block = Math.floor(edge / degree);
      blockOfGroup[group] = block;
      group = block === root ? NONE : groupOf[set[block]];
      set[block] = pages[edge];
    }
  }
  return set;
}
