// Keeps the index's keys in bytewise order, for range reads.
import type { Steps } from '../../../devices/steps.js';
import { type Entries, Flag, type Slot } from './entries.js';
import { firstWhere } from './first-where.js';
import { type Bounds, LeafSorter } from './leaf-sorter.js';
import { Branch, BRANCH_CHILDREN, Leaf, type Lifetimes, type TreeNode } from './order-nodes.js';
import { partition, rangeOf } from './partition.js';

export type { Lifetimes };

/** Dealing out a pile of this size takes some milliseconds. No pile is left to grow far beyond. */
const MAX_PILED_SLOTS = 2 ** 16;
/** The tree is given up when its stale entries are this many more than half of the slots. */
const SPARE_STALE_SLOTS = 1024;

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
 * the root. A walk that enters a branch deals its pile out to the children, and one that enters a
 * leaf sorts its pile in. Writes only divide the piles that grow large, so that no walk meets one.
 *
 * The tree holds every key that any reader sees, so one reader may face a long run of keys that
 * were deleted before its time, or added after it. A walk that leaves a node notes which epochs
 * see anything there, and later walks for other epochs step over the node.
 */
export class KeyOrder {
  readonly #entries: Entries;
  readonly #sorter: LeafSorter;
  /** Undefined until a range is read, or the keys are many. */
  #root: Branch | undefined;
  /** Keys that were removed while in a pile. Their slots stay there, until the pile is sorted. */
  #staleCount = 0;

  constructor(entries: Entries) {
    this.#entries = entries;
    this.#sorter = new LeafSorter(entries);
  }

  add(slot: Slot): void {
    const { slotCount } = this.#entries;
    if (this.#root) this.#root.pileOne(slot);
    else if (slotCount === MAX_PILED_SLOTS) this.#root = treeOf(this.#unordered(0, slotCount));
    else return;
    if (this.#staleCount > slotCount / 2 + SPARE_STALE_SLOTS) this.reset();
    else if (this.#root.pileCount >= MAX_PILED_SLOTS) this.#spreadRoot();
  }

  /** Takes in the keys of an index that has just been loaded, and is not yet in use. */
  *load(): Steps {
    const { slotCount } = this.#entries;
    if (slotCount < MAX_PILED_SLOTS) return;
    for (let start = 0; start < slotCount; start += MAX_PILED_SLOTS) {
      const slots = this.#unordered(start, Math.min(slotCount, start + MAX_PILED_SLOTS));
      this.#root = this.#root?.pileAll(slots) ?? treeOf(slots);
      this.#spreadRoot();
      yield;
    }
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
    this.#change((root) => this.#walkNode(root, {}, start, { reverse, visit, viewpoint }));
  }

  isPast(slot: Slot, { key, side }: Boundary): boolean {
    const order = this.#entries.compare(slot, key, 0, key.length);
    return side === 'before' ? order >= 0 : order > 0;
  }

  /** Lets `change` deal out piles, after which the root may have too many children. */
  #change(change: (root: Branch) => void): void {
    let root = this.#root ?? treeOf(this.#unordered(0, this.#entries.slotCount));
    // If memory runs out half-way, a pile is lost, and the tree must go with it.
    this.#root = undefined;
    change(root);
    while (root.children.length > BRANCH_CHILDREN) root = new Branch(root.divided());
    this.#root = root;
  }

  /** Those of these slots that have keys. It marks them all as having no place in a leaf. */
  #unordered(start: Slot, end: Slot): Int32Array {
    const entries = this.#entries;
    const slots = new Int32Array(end - start);
    let count = 0;
    for (let slot = start; slot < end; slot++) {
      entries.clear(slot, Flag.ordered);
      if (entries.has(slot, Flag.used)) slots[count++] = slot;
    }
    return slots.subarray(0, count);
  }

  #spreadRoot(): void {
    this.#change((root) => this.#spread(root, {}));
  }

  /** Deals out the branch's pile, and then the largest below it, if that has become too large. */
  #spread(branch: Branch, bounds: Bounds): void {
    this.#dealOut(branch);
    const counts = branch.children.map(({ pileCount }) => pileCount);
    const at = counts.indexOf(Math.max(...counts));
    const child = branch.children[at];
    if (child.pileCount < MAX_PILED_SLOTS) return;
    if (child instanceof Leaf) return this.#settle(branch, at, child, boundsOf(branch, at, bounds));
    this.#spread(child, boundsOf(branch, at, bounds));
    branch.divideIfFull(at);
  }

  /** Puts the leaves that take this one's pile in its place. */
  #settle(parent: Branch, at: number, leaf: Leaf, bounds: Bounds): void {
    const pile = leaf.takePile();
    const slots = this.#staleCount > 0 ? this.#sorter.withoutStale(pile, bounds) : pile;
    this.#staleCount -= pile.length - slots.length;
    parent.replace(at, this.#sorter.settle(leaf, slots));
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
    const { children } = branch;
    if (branch.pileCount > 0) this.#dealOut(branch);
    let at = start ? childFor(branch, start) : walk.reverse ? children.length - 1 : 0;
    while (at >= 0 && at < children.length) {
      const child = children[at];
      const within = boundsOf(branch, at, bounds);
      const countBefore = children.length;
      if (child instanceof Leaf && child.pileCount > 0) {
        this.#settle(branch, at, child, within);
        if (start) at = childFor(branch, start);
        else if (walk.reverse) at += children.length - countBefore;
        continue;
      }
      const goesOn = this.#walkNode(child, within, start, walk);
      branch.divideIfFull(at);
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

function boundsOf({ separators }: Branch, at: number, { lower, upper }: Bounds): Bounds {
  return { lower: at > 0 ? separators[at - 1] : lower, upper: separators.at(at) ?? upper };
}

function treeOf(unordered: Int32Array): Branch {
  return new Branch({ children: [new Leaf().pileAll(unordered)], separators: [] });
}
