// Writes one gzip member, whose blocks are compressed on several threads at once.
import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';
import { type Draft, inOrder } from './draft.js';
import type { Output } from './workspace.js';

/** Deflate, with no name, no time and no system, so that equal data gives equal files. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);
const BLOCK_BYTES = 2 ** 18;
/** How far back deflate can refer. Each block is primed with this much of the one before. */
const WINDOW_BYTES = 2 ** 15;
const MAX_RUNNING_BLOCKS = 4;

const deflate = promisify(deflateRaw);

/** Committing it ends the gzip data. `output` must be committed afterwards. */
export function gzipDraft(output: Output, threadCount: number, signal: AbortSignal): Draft {
  const writer = new GzipWriter(output, Math.min(threadCount, MAX_RUNNING_BLOCKS), signal);
  const queue = inOrder(output.name, (source) => writer.write(source));
  return {
    ...queue,
    commit: () => queue.commit().then(() => writer.finish()),
    discard: () => queue.discard().then(() => writer.idle()),
  };
}

class GzipWriter {
  readonly #output: Output;
  readonly #maxRunning: number;
  readonly #signal: AbortSignal;
  /** The compressed pieces that are not yet written, in order. */
  readonly #pieces: Promise<Uint8Array>[] = [Promise.resolve(HEADER)];
  /** Used in turn. One is being filled while the others are compressed. */
  readonly #blocks: Uint8Array[] = [new Uint8Array(BLOCK_BYTES)];
  #filledBytes = 0;
  #dictionary: Uint8Array | undefined;
  #checksum = 0;
  #plainBytes = 0;
  #position = 0;

  constructor(output: Output, maxRunning: number, signal: AbortSignal) {
    this.#output = output;
    this.#maxRunning = maxRunning;
    this.#signal = signal;
  }

  async write(source: Uint8Array): Promise<void> {
    while (source.length > 0) {
      const part = source.subarray(0, BLOCK_BYTES - this.#filledBytes);
      this.#blocks[0].set(part, this.#filledBytes);
      this.#filledBytes += part.length;
      source = source.subarray(part.length);
      if (this.#filledBytes < BLOCK_BYTES) return;
      // This kind of flush ends on a whole byte, so that the pieces can simply be joined.
      this.#compress(constants.Z_SYNC_FLUSH);
      await this.#writeAllBut(this.#maxRunning - 1);
      const [free = new Uint8Array(BLOCK_BYTES)] = this.#blocks.splice(this.#maxRunning - 1);
      this.#blocks.unshift(free);
    }
  }

  async finish(): Promise<void> {
    this.#compress(constants.Z_FINISH);
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.#checksum);
    trailer.writeUInt32LE(this.#plainBytes % 2 ** 32, 4);
    this.#pieces.push(Promise.resolve(trailer));
    await this.#writeAllBut(0);
  }

  async idle(): Promise<void> {
    await Promise.allSettled(this.#pieces);
  }

  #compress(finishFlush: number): void {
    const block = this.#blocks[0].subarray(0, this.#filledBytes);
    const piece = deflate(block, { finishFlush, dictionary: this.#dictionary, chunkSize: 2 ** 16 });
    // A failure is thrown when its piece is awaited, and must not be an unhandled rejection before.
    piece.catch(() => {});
    this.#pieces.push(piece);
    this.#dictionary = block.slice(-WINDOW_BYTES);
    if (block.length > 0) this.#checksum = crc32(block, this.#checksum);
    this.#plainBytes += block.length;
    this.#filledBytes = 0;
  }

  async #writeAllBut(count: number): Promise<void> {
    while (this.#pieces.length > count) {
      this.#signal.throwIfAborted();
      const piece = await this.#pieces[0];
      void this.#pieces.shift();
      await this.#output.write(piece, this.#position);
      this.#position += piece.length;
    }
  }
}
