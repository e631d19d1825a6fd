/**
 * Schedules for parallel disks when each block is written or read once. A step moves at most one
 * block for each disk, and these take the fewest steps for a given number of buffers. From
 * Hutchinson, Sanders and Vitter, "Duality Between Prefetching and Queued Writing with Parallel
 * Disks".
 */

import { invalidArgument } from '../error.js';

/**
 * The buffers of greedy writing: a queue for each disk. The caller takes a step, the head of every
 * queue, only when all the buffers are full. No schedule writes the same sequence in fewer steps.
 */
export class DiskQueues<Item> {
  size = 0;
  /** A set keeps the order of arrival, and can lose any member. */
  readonly #queues = new Map<number, Set<Item>>();

  constructor(readonly bufferCount: number) {
    checkBufferCount(bufferCount);
  }

  get isFull(): boolean {
    return this.size >= this.bufferCount;
  }

  add(disk: number, item: Item): void {
    const queue = this.#queues.get(disk) ?? new Set();
    this.#queues.set(disk, queue.add(item));
    this.size++;
  }

  remove(disk: number, item: Item): void {
    if (this.#queues.get(disk)?.delete(item)) this.size--;
  }

  takeStep(): Item[] {
    const step: Item[] = [];
    for (const queue of this.#queues.values()) {
      const head = queue.values().next();
      if (head.done) continue;
      queue.delete(head.value);
      step.push(head.value);
    }
    this.size -= step.length;
    return step;
  }
}

/** The steps in which to write blocks that arrive for these disks. Each lists positions in `disks`. */
export function greedyWriting(disks: ArrayLike<number>, bufferCount: number): number[][] {
  const queues = new DiskQueues<number>(bufferCount);
  const steps: number[][] = [];
  for (let position = 0; position < disks.length; position++) {
    if (queues.isFull) steps.push(queues.takeStep());
    queues.add(disks[position], position);
  }
  while (queues.size > 0) steps.push(queues.takeStep());
  return steps;
}

/**
 * The steps in which to fetch blocks that are needed in this order: greedy writing run backwards,
 * and by that duality optimal too. Positions rise within a step.
 */
export function lazyPrefetching(disks: ArrayLike<number>, bufferCount: number): number[][] {
  const last = disks.length - 1;
  return greedyWriting(Array.from(disks).reverse(), bufferCount)
    .reverse()
    .map((step) => step.map((position) => last - position).sort((a, b) => a - b));
}

export function checkBufferCount(bufferCount: number): void {
  if (Number.isInteger(bufferCount) && bufferCount >= 1) return;
  throw invalidArgument(`a schedule needs a whole number of buffers from 1, not ${bufferCount}`);
}
