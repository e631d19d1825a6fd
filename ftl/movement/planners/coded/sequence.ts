import type { Gaps } from './labelling.js';

/**
 * Blocks, in order, that can take the labels above y, so a longer sequence means a smaller y. No
 * member sends a page, or has to send a dummy, to a member two or more places before it. It is a
 * list linked from its end, so that sequences share their beginnings.
 */
export interface Sequence {
  readonly last: number;
  readonly before: Sequence | undefined;
  readonly length: number;
  /** Dummies not claimed by the groups of the members before the last. */
  readonly unclaimedDummies: number;
  /** The most holes that later members may have between them: no earlier group can use those. */
  readonly slack: number;
}

export function startAt(block: number, { dummyCount }: Gaps): Sequence {
  return {
    last: block,
    before: undefined,
    length: 1,
    unclaimedDummies: dummyCount,
    slack: dummyCount,
  };
}

/** `block` must have no more holes than the sequence has slack. */
export function append(before: Sequence, block: number, { holes, shortfalls }: Gaps): Sequence {
  const unclaimedDummies = before.unclaimedDummies - shortfalls[before.last];
  return {
    last: block,
    before,
    length: before.length + 1,
    unclaimedDummies,
    slack: Math.min(before.slack - holes[block], unclaimedDummies),
  };
}

export function membersOf(sequence: Sequence | undefined): number[] {
  const members: number[] = [];
  for (let link = sequence; link; link = link.before) members.push(link.last);
  return members.reverse();
}
