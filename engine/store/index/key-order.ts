// Keeps the index's keys in bytewise order, for range reads.
import { type Entries, Flag, type Slot } from './entries.js';
import { firstWhere } from './first-where.js';
import { sortSlots } from './sort-slots.js';

const LEAF_SLOTS = 256;
const BRANCH_CHILDREN = 32;
/** Nodes start with some room, or the first insertions would split every one of them. */
const FIRST_FILL = 7 / 8;
/** With more than one queued key for every this many, sorting afresh beats inserting them. */
const KEYS_PER_QUEUED_KEY = 8;

/** No reader sees a key below a node unless its epoch is above `after` and at most `until`. */
interface Span {
  after: number;
  until: number;
  /** An epoch within the span whose last walk found nothing below the node; or 0. */
  emptyAt: number;
}

interface Leaf extends Span {
  readonly slots: Int32Array;
  count: number;
}

interface Branch extends Span {
  readonly children: TreeNode[];
}

/** A node is never empty: it is removed with its last slot. */
type TreeNode = Leaf | Branch;

/** A cut between keys: just before `key`, or just after it. */
export interface Boundary {
  readonly key: Uint8Array;
  readonly side: 'before' | 'after';
}

/** Bounds on the epochs of the readers, open or yet to come, that see each key. */
export interface Lifetimes {
  seenAfter(slot: Slot): number;
  /** `Infinity` for a key that has a value now. */
  seenUntil(slot: Slot): number;
}

/** The reader that a walk serves. The epoch of the present is `Infinity`. */
export interface Viewpoint {
  readonly epoch: number;
  readonly lifetimes: Lifetimes;
  /** How many of the slots visited so far the reader sees. */
  foundCount(): number;
}

interface Walk {
  readonly reverse: boolean;
  readonly visit: (slot: Slot) => boolean;
  readonly viewpoint: Viewpoint | undefined;
}

/**
 * The slots in key order, as a B+ tree. Order is made on demand: new keys only queue until a range
 * is read, so writes and point reads never pay for it.
 *
 * The tree holds every key that any reader sees, so one reader may face a long run of keys that
 * were deleted before its time, or added after it. A walk that leaves a node notes which epochs
 * see anything there, and later walks for other epochs step over the node.
 */
export class KeyOrder {
  readonly #entries: Entries;
  #root: TreeNode | undefined;
  /** Undefined when the next range read must sort everything. */
  #queue: Slot[] | undefined;

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  add(slot: Slot): void {
    const entries = this.#entries;
    if (!this.#queue || entries.has(slot, Flag.queued)) return;
    entries.set(slot, Flag.queued);
    if (this.#queue.push(slot) * KEYS_PER_QUEUED_KEY <= entries.slotCount) return;
    this.#queue = undefined;
    this.#root = undefined;
  }

  /** Call it while the slot still has its key. */
  remove(slot: Slot): void {
    if (!this.#root || !this.#entries.has(slot, Flag.ordered)) return;
    this.#entries.clear(slot, Flag.ordered);
    if (this.#removeFrom(this.#root, this.#before(slot))) this.#root = undefined;
  }

  /** Call it when a deleted key gets a value again, since walks may have learnt to step over it. */
  revive(slot: Slot): void {
    this.remove(slot);
    this.add(slot);
  }

  /**
   * Visits slots away from `start`, or from the first or last, until `visit` returns false. It must
   * not change the index. Given a viewpoint, the walk leaves out most of the slots unseen from it.
   */
  walk(
    start: Boundary | undefined,
    reverse: boolean,
    visit: (slot: Slot) => boolean,
    viewpoint?: Viewpoint,
  ): void {
    this.#settle();
    if (this.#root) this.#walkNode(this.#root, start, { reverse, visit, viewpoint });
  }

  isPast(slot: Slot, { key, side }: Boundary): boolean {
    const order = this.#entries.compare(slot, key, 0, key.length);
    return side === 'before' ? order >= 0 : order > 0;
  }

  /** Returns whether the walk goes on. */
  #walkNode(node: TreeNode, start: Boundary | undefined, walk: Walk): boolean {
    const { viewpoint } = walk;
    if (viewpoint && isEmptyAt(node, viewpoint.epoch)) return true;
    const foundBefore = viewpoint?.foundCount();
    const goesOn =
      'slots' in node ? this.#walkLeaf(node, start, walk) : this.#walkBranch(node, start, walk);
    if (!goesOn || !viewpoint) return goesOn;
    narrowSpan(node, viewpoint.lifetimes);
    // The span cannot show a gap, as when keys were deleted before this epoch and put back after.
    const foundNothing = !start && viewpoint.foundCount() === foundBefore;
    if (foundNothing && !isEmptyAt(node, viewpoint.epoch)) node.emptyAt = viewpoint.epoch;
    return true;
  }

  #walkLeaf(leaf: Leaf, start: Boundary | undefined, { reverse, visit }: Walk): boolean {
    const { slots, count } = leaf;
    let index = start ? this.#indexIn(leaf, start) : reverse ? count : 0;
    if (reverse) {
      while (index > 0) if (!visit(slots[--index])) return false;
    } else {
      while (index < count) if (!visit(slots[index++])) return false;
    }
    return true;
  }

  #walkBranch(branch: Branch, start: Boundary | undefined, walk: Walk): boolean {
    const { children } = branch;
    const first = start ? this.#childFor(branch, start) : walk.reverse ? children.length - 1 : 0;
    for (let at = first; at >= 0 && at < children.length; at += walk.reverse ? -1 : 1) {
      if (!this.#walkNode(children[at], at === first ? start : undefined, walk)) return false;
    }
    return true;
  }

  #settle(): void {
    if (!this.#queue) this.#sortAll();
    else if (this.#queue.length === 0) return;
    for (const slot of this.#queue ?? []) {
      this.#entries.clear(slot, Flag.queued);
      if (this.#entries.has(slot, Flag.used)) this.#insert(slot);
    }
    this.#queue = [];
  }

  #sortAll(): void {
    const entries = this.#entries;
    const room = new Int32Array(entries.slotCount);
    let count = 0;
    for (let slot = 0; slot < entries.slotCount; slot++) {
      entries.clear(slot, Flag.queued | Flag.ordered);
      if (!entries.has(slot, Flag.used)) continue;
      entries.set(slot, Flag.ordered);
      room[count++] = slot;
    }
    const sorted = room.subarray(0, count);
    sortSlots(entries, sorted);
    this.#root = treeOf(sorted);
  }

  #insert(slot: Slot): void {
    this.#entries.set(slot, Flag.ordered);
    if (!this.#root) return void (this.#root = leafOf(Int32Array.of(slot)));
    const sibling = this.#insertInto(this.#root, slot, this.#before(slot));
    if (sibling) this.#root = branchOf([this.#root, sibling]);
  }

  /** If that fills the node, it is split, and the result is its upper half. */
  #insertInto(node: TreeNode, slot: Slot, place: Boundary): TreeNode | undefined {
    node.after = 0;
    node.until = Infinity;
    node.emptyAt = 0;
    if ('slots' in node) {
      const index = this.#indexIn(node, place);
      node.slots.copyWithin(index + 1, index, node.count++);
      node.slots[index] = slot;
      if (node.count < LEAF_SLOTS) return undefined;
      node.count = LEAF_SLOTS / 2;
      return leafOf(node.slots.subarray(node.count));
    }
    const { children } = node;
    const at = this.#childFor(node, place);
    const sibling = this.#insertInto(children[at], slot, place);
    if (sibling) children.splice(at + 1, 0, sibling);
    if (children.length < BRANCH_CHILDREN) return undefined;
    return branchOf(children.splice(BRANCH_CHILDREN / 2));
  }

  /** Removes the slot that follows `place`, and returns whether that empties the node. */
  #removeFrom(node: TreeNode, place: Boundary): boolean {
    if ('slots' in node) {
      const index = this.#indexIn(node, place);
      node.slots.copyWithin(index, index + 1, node.count--);
      return node.count === 0;
    }
    const at = this.#childFor(node, place);
    if (this.#removeFrom(node.children[at], place)) node.children.splice(at, 1);
    return node.children.length === 0;
  }

  #before(slot: Slot): Boundary {
    return { key: this.#entries.key(slot), side: 'before' };
  }

  /** The index of the first slot past the boundary; or the leaf's count. */
  #indexIn({ slots, count }: Leaf, boundary: Boundary): number {
    return firstWhere(count, (index) => this.isPast(slots[index], boundary));
  }

  /** The index of the first child that has a slot past the boundary; or of the last child. */
  #childFor({ children }: Branch, boundary: Boundary): number {
    return firstWhere(children.length - 1, (at) => this.isPast(lastSlot(children[at]), boundary));
  }
}

function leafOf(members: Int32Array): Leaf {
  const slots = new Int32Array(LEAF_SLOTS);
  slots.set(members);
  return { after: 0, until: Infinity, emptyAt: 0, slots, count: members.length };
}

function branchOf(children: TreeNode[]): Branch {
  return { after: 0, until: Infinity, emptyAt: 0, children };
}

function treeOf(sorted: Int32Array): TreeNode | undefined {
  let level = inGroups<TreeNode>(sorted.length, LEAF_SLOTS * FIRST_FILL, (start, end) =>
    leafOf(sorted.subarray(start, end)),
  );
  while (level.length > 1) {
    const below = level;
    level = inGroups(below.length, BRANCH_CHILDREN * FIRST_FILL, (start, end) =>
      branchOf(below.slice(start, end)),
    );
  }
  return level.at(0);
}

function inGroups<Group>(
  count: number,
  groupSize: number,
  make: (start: number, end: number) => Group,
): Group[] {
  return Array.from({ length: Math.ceil(count / groupSize) }, (_, index) =>
    make(index * groupSize, (index + 1) * groupSize),
  );
}

function lastSlot(node: TreeNode): Slot {
  while (!('slots' in node)) node = node.children[node.children.length - 1];
  return node.slots[node.count - 1];
}

function isEmptyAt({ after, until, emptyAt }: Span, epoch: number): boolean {
  return epoch <= after || epoch > until || epoch === emptyAt;
}

/** Sets the node's span to the least that covers its members'. */
function narrowSpan(node: TreeNode, lifetimes: Lifetimes): void {
  let [after, until] = [Infinity, 0];
  if ('slots' in node) {
    // Most often the first key is seen by everyone, and the others need no look.
    for (let index = 0; index < node.count && (after > 0 || until < Infinity); index++) {
      after = Math.min(after, lifetimes.seenAfter(node.slots[index]));
      until = Math.max(until, lifetimes.seenUntil(node.slots[index]));
    }
  } else {
    for (const child of node.children) {
      after = Math.min(after, child.after);
      until = Math.max(until, child.until);
    }
  }
  node.after = after;
  node.until = until;
}
