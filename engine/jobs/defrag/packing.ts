/** Bin packing for defragmentation: fits pieces of blobs into blocks, cutting few of them. */

import type { LogicalPage } from '../../../ftl/page-tag.js';

/** Pages of one blob, in order, that should stay in one block. */
export interface Piece {
  readonly pages: readonly LogicalPage[];
  /** Whether it can be cut across two blocks without its blob then counting as fragmented. */
  readonly mayStraddle: boolean;
}

/**
 * Packs the pieces, longest first, and the `loose` pages, which belong to no blob, into
 * `groupCount` groups that must have room for them all. A piece is cut to fill a group only if
 * leaving the gap would leave too little room for the other pieces. Its other part starts the next
 * group, so no piece is cut twice.
 */
export function pack(
  pieces: readonly Piece[],
  loose: readonly LogicalPage[],
  groupCount: number,
  pagesPerBlock: number,
): LogicalPage[][] {
  const waiting = pieces.toSorted((one, other) => other.pages.length - one.pages.length);
  let gapPages = pieces.reduce(
    (left, { pages }) => left - pages.length,
    groupCount * pagesPerBlock,
  );
  let carried: LogicalPage[] = [];
  const groups = Array.from({ length: groupCount }, () => {
    const group = carried;
    carried = [];
    fill(group, waiting, pagesPerBlock);
    const room = pagesPerBlock - group.length;
    if (room <= gapPages) {
      gapPages -= room;
    } else {
      const cheapest = waiting.findLastIndex(({ mayStraddle }) => mayStraddle);
      const [{ pages }] = waiting.splice(cheapest, 1);
      group.push(...pages.slice(0, room));
      carried = pages.slice(room);
    }
    return group;
  });
  addLoose(groups, loose, pagesPerBlock);
  return groups;
}

/** Takes from `waiting`, which is longest first, every piece that still fits. */
function fill(group: LogicalPage[], waiting: Piece[], pagesPerBlock: number): void {
  for (let at = 0; at < waiting.length && group.length < pagesPerBlock;) {
    if (group.length + waiting[at].pages.length > pagesPerBlock) at++;
    else group.push(...waiting.splice(at, 1)[0].pages);
  }
}

/**
 * Fills the emptiest groups first, to keep loose pages away from blobs: they soon become garbage,
 * and collecting their block would move the blob's pages too.
 */
function addLoose(
  groups: readonly LogicalPage[][],
  loose: readonly LogicalPage[],
  pagesPerBlock: number,
): void {
  let at = 0;
  for (const group of groups.toSorted((one, other) => one.length - other.length)) {
    while (at < loose.length && group.length < pagesPerBlock) group.push(loose[at++]);
  }
}
