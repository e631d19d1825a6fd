import { StripedView } from '../../../devices/array/striped-view.js';
import { BufferPool } from '../../io/buffer-pool.js';
import type { Output, Workspace } from '../workspace/workspace.js';

/** Takes a stream of bytes in buffers that it lends. */
export interface BlockSink {
  acquire(): Promise<Uint8Array>;
  /** Takes back the filled start of a buffer, in the stream's order. An empty one never fails. */
  put(filled: Uint8Array): Promise<void> | void;
}

/** Writes the output from front to back, a stripe at a time if its slab holds two. */
export class OutputSink implements BlockSink {
  readonly #pool: BufferPool;
  readonly #view: StripedView;
  #position = 0;
  /** Writes to one file take turns in the host anyway, and would spin while they waited. */
  #lastWrite: Promise<void>;
  #failure: { error: unknown } | undefined;

  /** The `preamble` goes first. */
  constructor(
    { meter }: Workspace,
    output: Output,
    preamble: Uint8Array,
    slab: Uint8Array,
    blockBytes: number,
  ) {
    const blocks = Math.min(meter.diskCount, Math.max(1, Math.floor(slab.length / blockBytes / 2)));
    this.#pool = new BufferPool(slab, blocks * blockBytes);
    this.#view = new StripedView(output, blockBytes, meter, preamble.length);
    this.#lastWrite = Promise.resolve();
    if (preamble.length > 0) this.#enqueue(() => output.write(preamble, 0));
  }

  async acquire(): Promise<Uint8Array> {
    const buffer = await this.#pool.acquire();
    if (!this.#failure) return buffer;
    this.#pool.give(buffer);
    throw this.#failure.error;
  }

  put(filled: Uint8Array): void {
    if (filled.length === 0) return this.#pool.give(filled);
    const position = this.#position;
    this.#position += filled.length;
    this.#enqueue(() => this.#view.writeRange(filled, position));
    this.#lastWrite = this.#lastWrite.then(() => this.#pool.give(filled));
  }

  /** Runs `fill`, and settles only when no write is running. */
  async during(fill: () => Promise<unknown>): Promise<void> {
    try {
      await fill();
    } finally {
      await this.#lastWrite;
    }
    if (this.#failure) throw this.#failure.error;
  }

  #enqueue(write: () => Promise<void>): void {
    this.#lastWrite = this.#lastWrite
      .then(() => (this.#failure ? undefined : write()))
      .catch((error: unknown) => void (this.#failure = { error }));
  }
}
