import { invariant } from '../../devices/error.js';

/**
 * Equal buffers cut from one slab, which may be shared memory. It never allocates, which is how its
 * users stay within their budget.
 */
export class BufferPool {
  readonly bufferCount: number;
  readonly #slab: Uint8Array;
  readonly #free: number[];
  readonly #waiting: ((buffer: Uint8Array) => void)[] = [];

  constructor(
    slab: Uint8Array,
    readonly bufferBytes: number,
  ) {
    this.#slab = slab;
    this.bufferCount = Math.floor(slab.length / bufferBytes);
    this.#free = [...Array(this.bufferCount).keys()].reverse();
  }

  get freeCount(): number {
    return this.#free.length;
  }

  /** Takes a buffer without waiting. The caller must know that one is free. */
  take(): Uint8Array {
    const index = this.#free.pop();
    invariant(index !== undefined, 'a pool has the buffers that its schedule needs');
    return this.#slab.subarray(index * this.bufferBytes, (index + 1) * this.bufferBytes);
  }

  /** Waits for a buffer if none is free. */
  async acquire(): Promise<Uint8Array> {
    return this.freeCount > 0 ? this.take() : new Promise((grant) => this.#waiting.push(grant));
  }

  /** Takes back a buffer, given as any view that starts within it. */
  give(view: Uint8Array): void {
    this.#free.push(Math.floor((view.byteOffset - this.#slab.byteOffset) / this.bufferBytes));
    this.#waiting.shift()?.(this.take());
  }
}
