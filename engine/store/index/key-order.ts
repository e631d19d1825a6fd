// Keeps the index's keys in bytewise order, for range reads.
import { type Entries, Flag, type Slot } from './entries.js';
import { firstWhere } from './first-where.js';
import { type Bounds, LeafSorter } from './leaf-sorter.js';
import { Branch, BRANCH_CHILDREN, Leaf, type Lifetimes, type TreeNode } from './order-nodes.js';
import { partition, rangeOf } from './partition.js';

export type { Lifetimes };

/** A small store may pile this many slots beyond its share before its tree is given up. */
const SPARE_PILED_SLOTS = 1024;

/** A cut between keys: just before `key`, or just after it. */
export interface Boundary {
  readonly key: Uint8Array;
  readonly side: 'before' | 'after';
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
 * The slots in key order, as a B+ tree that is sorted only where it is read. A new key is piled on
 * the root, so writes and point reads never pay for order. A walk that enters a branch deals its
 * pile out to the children, and one that enters a leaf sorts its pile in.
 *
 * The tree holds every key that any reader sees, so one reader may face a long run of keys that
 * were deleted before its time, or added after it. A walk that leaves a node notes which epochs
 * see anything there, and later walks for other epochs step over the node.
 */
export class KeyOrder {
  readonly #entries: Entries;
  readonly #sorter: LeafSorter;
  /** Undefined until a range is read. */
  #root: Branch | undefined;
  /** Keys that were removed while in a pile. Each leaves its slot there, for a leaf to turn away. */
  #staleCount = 0;

  constructor(entries: Entries) {
    this.#entries = entries;
    this.#sorter = new LeafSorter(entries);
  }

  add(slot: Slot): void {
    if (!this.#root) return;
    this.#root.pileOne(slot);
    const mostSlots = this.#entries.slotCount / 2 + SPARE_PILED_SLOTS;
    if (this.#root.pileCount > mostSlots || this.#staleCount > mostSlots) this.reset();
  }

  /** Call it while the slot still has its key. */
  remove(slot: Slot): void {
    if (!this.#root) return;
    if (!this.#entries.has(slot, Flag.ordered)) return void this.#staleCount++;
    this.#entries.clear(slot, Flag.ordered);
    this.#removeFrom(this.#root, slot);
  }

  /** Call it when a deleted key gets a value again, since walks may have learnt to step over it. */
  revive(slot: Slot): void {
    this.remove(slot);
    this.add(slot);
  }

  /** Gives up the tree, where that is cheaper than changing it. The next walk starts another. */
  reset(): void {
    this.#root = undefined;
    this.#staleCount = 0;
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
    let root = this.#root ?? this.#unsortedTree();
    // If memory runs out half-way, a pile is lost, and the tree must go with it.
    this.#root = undefined;
    this.#walkNode(root, {}, start, { reverse, visit, viewpoint });
    while (root.children.length > BRANCH_CHILDREN) root = new Branch(root.divided());
    this.#root = root;
  }

  isPast(slot: Slot, { key, side }: Boundary): boolean {
    const order = this.#entries.compare(slot, key, 0, key.length);
    return side === 'before' ? order >= 0 : order > 0;
  }

  #unsortedTree(): Branch {
    const entries = this.#entries;
    const slots = new Int32Array(entries.slotCount);
    let count = 0;
    for (let slot = 0; slot < slots.length; slot++) {
      entries.clear(slot, Flag.ordered);
      if (entries.has(slot, Flag.used)) slots[count++] = slot;
    }
    return new Branch({ children: [new Leaf().pileAll(slots.subarray(0, count))], separators: [] });
  }

  /** Returns whether the walk goes on. */
  #walkNode(node: TreeNode, bounds: Bounds, start: Boundary | undefined, walk: Walk): boolean {
    const { viewpoint } = walk;
    if (viewpoint && node.isEmptyAt(viewpoint.epoch)) return true;
    const foundBefore = viewpoint?.foundCount();
    const goesOn =
      node instanceof Leaf
        ? this.#walkLeaf(node, start, walk)
        : this.#walkBranch(node, bounds, start, walk);
    if (!goesOn || !viewpoint) return goesOn;
    node.narrowSpan(viewpoint.lifetimes);
    // The span cannot show a gap, as when keys were deleted before this epoch and put back after.
    const foundNothing = !start && viewpoint.foundCount() === foundBefore;
    if (foundNothing && !node.isEmptyAt(viewpoint.epoch)) node.emptyAt = viewpoint.epoch;
    return true;
  }

  #walkLeaf({ slots, count }: Leaf, start: Boundary | undefined, walk: Walk): boolean {
    const { reverse, visit } = walk;
    const edge = reverse ? count : 0;
    let index = start ? firstWhere(count, (at) => this.isPast(slots[at], start)) : edge;
    if (reverse) {
      while (index > 0) if (!visit(slots[--index])) return false;
    } else {
      while (index < count) if (!visit(slots[index++])) return false;
    }
    return true;
  }

  #walkBranch(branch: Branch, bounds: Bounds, start: Boundary | undefined, walk: Walk): boolean {
    const { children, separators } = branch;
    if (branch.pileCount > 0) this.#dealOut(branch);
    let at = start ? childFor(branch, start) : walk.reverse ? children.length - 1 : 0;
    while (at >= 0 && at < children.length) {
      const child = children[at];
      const lower = at > 0 ? separators[at - 1] : bounds.lower;
      const within = { lower, upper: separators.at(at) ?? bounds.upper };
      const countBefore = children.length;
      if (child instanceof Leaf && child.pileCount > 0) {
        const pile = child.takePile();
        const slots = this.#staleCount > 0 ? this.#sorter.withoutStale(pile, within) : pile;
        this.#staleCount -= pile.length - slots.length;
        branch.replace(at, this.#sorter.settle(child, slots));
        if (start) at = childFor(branch, start);
        else if (walk.reverse) at += children.length - countBefore;
        continue;
      }
      const goesOn = this.#walkNode(child, within, start, walk);
      if (child instanceof Branch && child.children.length > BRANCH_CHILDREN)
        branch.replace(at, child.divided());
      if (!goesOn) return false;
      at += walk.reverse ? -1 : 1 + children.length - countBefore;
      start = undefined;
    }
    return true;
  }

  #dealOut(branch: Branch): void {
    const entries = this.#entries;
    const pile = branch.takePile();
    const slots = this.#staleCount > 0 ? pile.filter((slot) => entries.has(slot, Flag.used)) : pile;
    this.#staleCount -= pile.length - slots.length;
    const { children, separators } = branch;
    if (slots.length < children.length) {
      for (const slot of slots) children[rangeOf(entries, slot, separators)].pileOne(slot);
    } else {
      partition(entries, slots, separators).forEach((part, at) => children[at].pileAll(part));
    }
  }

  /** Returns whether that leaves nothing below the node. A branch keeps its last child all the same. */
  #removeFrom(node: TreeNode, slot: Slot): boolean {
    if (node instanceof Leaf) {
      const index = this.#sorter.indexIn(node, slot);
      node.slots.copyWithin(index, index + 1, node.count--);
      return node.count + node.pileCount === 0;
    }
    const at = rangeOf(this.#entries, slot, node.separators);
    if (!this.#removeFrom(node.children[at], slot)) return false;
    if (node.children.length === 1) return node.pileCount === 0;
    node.remove(at);
    return false;
  }
}

/** The index of the child whose range has the boundary's key. */
function childFor({ separators }: Branch, { key }: Boundary): number {
  return firstWhere(separators.length, (at) => Buffer.compare(key, separators[at]) < 0);
}
