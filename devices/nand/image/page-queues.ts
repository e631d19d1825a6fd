import { MAX_RUN_PAGES } from '../medium.js';
import {
  alignedDown,
  alignedUp,
  HOST_PAGE_BYTES,
  type ImageLayout,
  STAMP_BYTES,
} from './layout.js';
import type { BlockPlace } from './stored-blocks.js';

/** More than the FTL has streams. */
const MAX_QUEUES = 12;
const PREALLOCATED_BYTES = 256 * 1024;

/** A stretch of one slot, in memory. Offsets count from the start of the slot. */
interface Queue {
  readonly place: BlockPlace;
  readonly bytes: Buffer;
  /** Where `bytes` begins; a multiple of the host's page. */
  start: number;
  /** The host has everything before this. */
  written: number;
  end: number;
  /** The host has set space aside for the slot up to here. */
  allocated: number;
}

/**
 * Gathers the pages programmed into each block, so that they reach the host in few calls. Every
 * call covers whole host pages: it repeats the start of the first, and pads the last with zeros.
 * The host then never has to read a page in order to change part of it.
 */
export class PageQueues {
  readonly #layout: ImageLayout;
  readonly #onWritten: (bytes: number) => void;
  readonly #queueBytes: number;
  /** Oldest first. */
  #queues: Queue[] = [];
  readonly #spareBuffers: Buffer[] = [];

  /** `onWritten` hears of the writes that are made because a queue is full. */
  constructor(layout: ImageLayout, onWritten: (bytes: number) => void) {
    this.#layout = layout;
    this.#onWritten = onWritten;
    const runBytes = alignedUp(MAX_RUN_PAGES * layout.strideBytes) + HOST_PAGE_BYTES;
    this.#queueBytes = Math.min(layout.slotBytes, runBytes);
  }

  add(place: BlockPlace, pageIndex: number, data: Uint8Array, spare: Uint8Array): void {
    const { strideBytes, shape } = this.#layout;
    const queue = this.#queueAt(place, pageIndex * strideBytes);
    if (queue.end + strideBytes > queue.start + this.#queueBytes) this.#onWritten(write(queue));
    const at = queue.end - queue.start;
    queue.bytes.set(data, at);
    queue.bytes.set(spare, at + data.length);
    queue.bytes.writeUInt32LE(place.stamp, at + strideBytes - STAMP_BYTES);
    queue.end += strideBytes;
    if (pageIndex === shape.pagesPerBlock - 1) this.#finish(queue);
  }

  /** Lays what is queued over `bytes` of the slot that were read into `target` from `offset`. */
  overlay(place: BlockPlace, offset: number, bytes: number, target: Buffer): void {
    const queue = this.#find(place);
    if (!queue) return;
    const [from, to] = [Math.max(offset, queue.written), Math.min(offset + bytes, queue.end)];
    if (from < to) queue.bytes.copy(target, from - offset, from - queue.start, to - queue.start);
  }

  /**
   * Hands every page to the host. Syncing a page into new space also syncs the host's allocation
   * records, which more than doubles the cost. `preallocates` pays that once for many pages.
   */
  flush(preallocates = false): void {
    for (const queue of this.#queues)
      if (write(queue) > 0 && preallocates) this.#preallocate(queue);
  }

  /** Forgets the queue of a block that is being erased. */
  drop(place: BlockPlace): void {
    const queue = this.#find(place);
    if (!queue) return;
    this.#queues = this.#queues.filter((other) => other !== queue);
    this.#spareBuffers.push(queue.bytes);
  }

  /** Flushes and forgets every queue, for when blocks are about to change their places. */
  empty(): void {
    for (const queue of this.#queues) this.#finish(queue);
  }

  #find(place: BlockPlace): Queue | undefined {
    for (const queue of this.#queues) if (queue.place === place) return queue;
    return undefined;
  }

  #queueAt(place: BlockPlace, offset: number): Queue {
    const found = this.#find(place);
    if (found?.end === offset) return found;
    if (found || this.#queues.length === MAX_QUEUES) this.#finish(found ?? this.#queues[0]);
    const bytes = this.#spareBuffers.pop() ?? Buffer.allocUnsafeSlow(this.#queueBytes);
    const start = alignedDown(offset);
    place.file.read(bytes, offset - start, place.position + start);
    const allocated = place.file.sizeBytes - place.position;
    const queue = { place, bytes, start, written: offset, end: offset, allocated };
    this.#queues.push(queue);
    return queue;
  }

  #finish(queue: Queue): void {
    this.#onWritten(write(queue));
    this.drop(queue.place);
  }

  #preallocate(queue: Queue): void {
    const from = alignedUp(queue.end);
    if (queue.allocated > from) return;
    queue.allocated = Math.min(this.#layout.slotBytes, from + PREALLOCATED_BYTES);
    const zeros = Buffer.alloc(queue.allocated - from);
    queue.place.file.write(zeros, zeros.length, queue.place.position + from);
  }
}

/** Returns the bytes written. The last host page stays in memory, if it is only partly filled. */
function write(queue: Queue): number {
  const { place, bytes, start, end } = queue;
  if (queue.written === end) return 0;
  const length = alignedUp(end) - start;
  bytes.fill(0, end - start, length);
  place.file.write(bytes, length, place.position + start);
  queue.written = end;
  queue.start = alignedDown(end);
  bytes.copyWithin(0, queue.start - start, end - start);
  return length;
}
