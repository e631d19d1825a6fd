// The nodes of the tree that keeps keys in order. key-order.ts says how they are used.
import { enlarged } from '../../../devices/enlarged.js';
import type { Slot } from './entries.js';

export const LEAF_SLOTS = 256;
export const BRANCH_CHILDREN = 32;
/** Nodes start with some room, or the first insertions would split every one of them. */
const FIRST_FILL = 7 / 8;
const NO_SLOTS: Int32Array = new Int32Array(0);

/** Bounds on the epochs of the readers, open or yet to come, that see each key. */
export interface Lifetimes {
  seenAfter(slot: Slot): number;
  /** `Infinity` for a key that has a value now. */
  seenUntil(slot: Slot): number;
}

abstract class Node {
  /** No reader sees a key below the node unless its epoch is above `after` and at most `until`. */
  after = 0;
  until = Infinity;
  /** An epoch within that span whose last walk found nothing below the node; or 0. */
  emptyAt = 0;
  /** Slots that belong below the node, and have yet to be put in their places. */
  #pile = NO_SLOTS;
  pileCount = 0;

  isEmptyAt(epoch: number): boolean {
    return epoch <= this.after || epoch > this.until || epoch === this.emptyAt;
  }

  pileOne(slot: Slot): void {
    this.#makeRoom(1);
    this.#pile[this.pileCount++] = slot;
  }

  /** The node may keep the array. */
  pileAll(slots: Int32Array): this {
    if (slots.length === 0) return this;
    if (this.pileCount === 0) this.#pile = slots;
    this.#makeRoom(slots.length);
    if (this.#pile !== slots) this.#pile.set(slots, this.pileCount);
    this.pileCount += slots.length;
    return this;
  }

  takePile(): Int32Array {
    const slots = this.#pile.subarray(0, this.pileCount);
    this.#pile = NO_SLOTS;
    this.pileCount = 0;
    return slots;
  }

  /** Nothing is known yet of who sees the new slots, so this also widens the span. */
  #makeRoom(count: number): void {
    this.after = this.emptyAt = 0;
    this.until = Infinity;
    if (this.pileCount + count <= this.#pile.length) return;
    this.#pile = enlarged(this.#pile, new Int32Array(2 * this.pileCount + count));
  }
}

export class Leaf extends Node {
  /** The first `count` are in order. */
  readonly slots = new Int32Array(LEAF_SLOTS);
  count: number;

  constructor(sorted = NO_SLOTS) {
    super();
    this.slots.set(sorted);
    this.count = sorted.length;
  }

  /** Sets the span to the least that covers the keys'. The pile must be empty. */
  narrowSpan(lifetimes: Lifetimes): void {
    let [after, until] = [Infinity, 0];
    // Most often the first key is seen by everyone, and the others need no look.
    for (let index = 0; index < this.count && (after > 0 || until < Infinity); index++) {
      after = Math.min(after, lifetimes.seenAfter(this.slots[index]));
      until = Math.max(until, lifetimes.seenUntil(this.slots[index]));
    }
    this.after = after;
    this.until = until;
  }
}

/** Neighbouring nodes. The keys of `children[i + 1]` are `separators[i]` and above. */
export interface Siblings {
  children: TreeNode[];
  separators: Uint8Array[];
}

export class Branch extends Node implements Siblings {
  children: TreeNode[];
  separators: Uint8Array[];

  constructor({ children, separators }: Siblings) {
    super();
    this.children = children;
    this.separators = separators;
  }

  /** Puts several nodes in the place of one child. */
  replace(at: number, { children, separators }: Siblings): void {
    this.children.splice(at, 1, ...children);
    this.separators.splice(at, 0, ...separators);
  }

  /** Divides a child that has gained too many children of its own. */
  divideIfFull(at: number): void {
    const child = this.children[at];
    if (child instanceof Branch && child.children.length > BRANCH_CHILDREN)
      this.replace(at, child.divided());
  }

  /** A neighbour takes over the child's range. */
  remove(at: number): void {
    this.children.splice(at, 1);
    this.separators.splice(Math.max(0, at - 1), 1);
  }

  /** The children, as branches of the usual size. The pile must be empty. */
  divided(): Siblings {
    const groups = evenGroups(this.children.length, BRANCH_CHILDREN);
    const children = groups.map(([start, end]) => {
      const separators = this.separators.slice(start, end - 1);
      return new Branch({ children: this.children.slice(start, end), separators });
    });
    return { children, separators: groups.slice(1).map(([start]) => this.separators[start - 1]) };
  }

  /** Sets the span to the least that covers the children's. The pile must be empty. */
  narrowSpan(): void {
    this.after = this.children.reduce((least, { after }) => Math.min(least, after), Infinity);
    this.until = this.children.reduce((most, { until }) => Math.max(most, until), 0);
  }
}

export type TreeNode = Leaf | Branch;

/** Divides `count` members among one or more new nodes, each of which can hold `capacity`. */
export function evenGroups(count: number, capacity: number): [start: number, end: number][] {
  const length = Math.ceil(count / (capacity * FIRST_FILL)) || 1;
  const edge = (index: number): number => Math.floor((index * count) / length);
  return Array.from({ length }, (_, index) => [edge(index), edge(index + 1)]);
}
