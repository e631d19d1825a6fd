// A replaced value that is kept for readers, and the heap in which a generation holds them.
import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { Slot } from '../index/entries.js';
import type { Placement } from '../placement.js';

/**
 * A value that its key no longer has. Readers see it if their epoch is above `after` and at most
 * `until`. One `clear` can make millions of these, so to save memory each is its own heap node.
 */
export class OldVersion {
  readonly slot: Slot;
  readonly after: number;
  readonly until: number;
  /** Where the record is now. Collection may move it. */
  page: LogicalPage;
  offset: number;
  readonly #original: Placement;
  left: VersionHeap;
  right: VersionHeap;

  constructor(slot: Slot, after: number, until: number, placement: Placement) {
    this.slot = slot;
    this.after = after;
    this.until = until;
    this.page = placement.page;
    this.offset = placement.offset;
    this.#original = placement;
  }

  /** A copy, which stays as it is when collection moves the record. */
  get placement(): Placement {
    return { ...this.#original, page: this.page, offset: this.offset };
  }
}

/** A skew heap, with the greatest `after` at its root. Undefined when it is empty. */
export type VersionHeap = OldVersion | undefined;

/** Makes one heap of two, in logarithmic time on average. */
export function meld(one: VersionHeap, other: VersionHeap): VersionHeap {
  if (!one || !other) return one ?? other;
  const root = one.after >= other.after ? one : other;
  let rest = root === one ? other : one;
  // Merges the two right-hand paths. Swapping the children on the way keeps those paths short.
  for (let parent = root; ; parent = parent.left) {
    const { right } = parent;
    parent.right = parent.left;
    parent.left = right && right.after > rest.after ? right : rest;
    if (!right) return root;
    if (parent.left === rest) rest = right;
  }
}
