import type { LogicalPage } from '../../../ftl/page-tag.js';

/** Pages of one blob, in order, that should stay in one block. */
export interface Piece {
  readonly pages: readonly LogicalPage[];
  /** Its blob could take one more run and not be fragmented. */
  readonly mayStraddle: boolean;
}

/**
 * Deals pieces and loose pages into `groupCount` groups, which must have room for them all. A
 * group is topped up by cutting a piece only when the room to leave a gap has run out, and the
 * rest of that piece opens the next group, so no piece is cut twice.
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

/** Emptiest groups first: records die young, and collecting them would disturb a blob. */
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
