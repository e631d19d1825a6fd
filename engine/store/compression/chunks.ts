// A value larger than one block is cut into chunks, each stored plain or as a block of its own.
// A table at the end lists only the compressed ones. So plain chunks cost nothing, and a value in
// which no chunk shrinks is simply a plain value. A stream need not decide in advance.
import { BackOff } from './back-off.js';
import {
  blockInput,
  decodeBlock,
  DOES_NOT_FIT,
  encodeBlock,
  malformedValue,
  MAX_BLOCK_BYTES,
} from './lz4.js';

export const CHUNK_BYTES = MAX_BLOCK_BYTES;
/** An entry is a chunk's number, then the bytes saved by it and by all the chunks before it. */
const [NUMBER_BYTES, SAVED_BYTES] = [4, 6];
const ENTRY_BYTES = NUMBER_BYTES + SAVED_BYTES;
/** The number of entries, which ends the value. */
const COUNT_BYTES = 4;
/** Pays for an entry, the count and the record's longer header, so that no value grows. */
const MIN_SAVED_BYTES = 32;

/** The most that a block may take, to be worth decoding at every read. */
export function worthwhileBytes(plainBytes: number): number {
  return plainBytes - (plainBytes >> 3);
}

/** Scratch for a block just encoded, and for a chunk of which a read wants only a part. */
const [block, partlyWanted] = [new Uint8Array(CHUNK_BYTES), new Uint8Array(CHUNK_BYTES)];

/** Encodes the chunks of one value, in order. */
export class ChunkEncoder {
  readonly #backOff: BackOff;
  /** Two numbers for each compressed chunk, as in the table. */
  readonly #entries: number[] = [];
  #chunkCount = 0;
  #savedBytes = 0;

  constructor(backOff = new BackOff()) {
    this.#backOff = backOff;
  }

  /** What to store for the next chunk: itself, or bytes that are valid until any encoder's next call. */
  encode(chunk: Uint8Array): Uint8Array {
    const number = this.#chunkCount++;
    if (!this.#backOff.allows()) return chunk;
    const limit = Math.min(worthwhileBytes(chunk.length), chunk.length - MIN_SAVED_BYTES);
    const end = encodeBlock(chunk, undefined, block, 0, limit);
    this.#backOff.note(end !== DOES_NOT_FIT);
    if (end === DOES_NOT_FIT) return chunk;
    this.#savedBytes += chunk.length - end;
    this.#entries.push(number, this.#savedBytes);
    return block.subarray(0, end);
  }

  /** What follows the last chunk. It is empty if no chunk was compressed. */
  table(): Buffer {
    const count = this.#entries.length / 2;
    if (count === 0) return Buffer.alloc(0);
    const table = Buffer.allocUnsafe(count * ENTRY_BYTES + COUNT_BYTES);
    let at = 0;
    for (let index = 0; index < count; index++) {
      at = table.writeUInt32LE(this.#entries[2 * index], at);
      at = table.writeUIntLE(this.#entries[2 * index + 1], at, SAVED_BYTES);
    }
    table.writeUInt32LE(count, at);
    return table;
  }
}

/** The stored form of a whole value, which is `value` itself if no chunk was compressed. */
export function encodeChunks(value: Uint8Array, backOff: BackOff): Uint8Array {
  const encoder = new ChunkEncoder(backOff);
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < value.length; at += CHUNK_BYTES) {
    const chunk = value.subarray(at, at + CHUNK_BYTES);
    const stored = encoder.encode(chunk);
    pieces.push(stored === chunk ? chunk : Buffer.from(stored));
  }
  const table = encoder.table();
  return table.length === 0 ? value : Buffer.concat([...pieces, table]);
}

/** Bytes that can be read at any position. */
export interface Positioned {
  readonly sizeBytes: number;
  /** Fills all of `target`, which must not reach beyond `sizeBytes`. */
  read(target: Uint8Array, position: number): void;
}

export function inMemory(bytes: Uint8Array): Positioned {
  return {
    sizeBytes: bytes.length,
    read: (target, position) => target.set(bytes.subarray(position, position + target.length)),
  };
}

/** The plain bytes of a chunked value. A read searches the stored table, and holds none of it. */
export class ChunkDecoder implements Positioned {
  readonly #stored: Positioned;
  readonly #entry = Buffer.alloc(ENTRY_BYTES);
  readonly #entryCount: number;
  readonly #tableAt: number;

  constructor(
    stored: Positioned,
    readonly sizeBytes: number,
  ) {
    if (stored.sizeBytes < COUNT_BYTES) throw malformedValue();
    this.#stored = stored;
    stored.read(this.#entry.subarray(0, COUNT_BYTES), stored.sizeBytes - COUNT_BYTES);
    this.#entryCount = this.#entry.readUInt32LE();
    this.#tableAt = stored.sizeBytes - COUNT_BYTES - this.#entryCount * ENTRY_BYTES;
    if (this.#tableAt < 0) throw malformedValue();
  }

  read(target: Uint8Array, position: number): void {
    let chunk = Math.floor(position / CHUNK_BYTES);
    let start = this.#startOf(chunk);
    for (let done = 0; done < target.length; chunk++) {
      const end = this.#startOf(chunk + 1);
      const plainBytes = Math.min(CHUNK_BYTES, this.sizeBytes - chunk * CHUNK_BYTES);
      if (start < 0 || end <= start || end - start > plainBytes || end > this.#tableAt) {
        throw malformedValue();
      }
      const skipped = position + done - chunk * CHUNK_BYTES;
      const wanted = target.subarray(done, done + plainBytes - skipped);
      if (end - start === plainBytes) {
        this.#stored.read(wanted, start + skipped);
      } else {
        const isWhole = wanted.length === plainBytes;
        this.#stored.read(blockInput.subarray(0, end - start), start);
        const plain = isWhole ? wanted : partlyWanted;
        decodeBlock(0, end - start, undefined, plain, plainBytes);
        if (!isWhole) wanted.set(plain.subarray(skipped, skipped + wanted.length));
      }
      done += wanted.length;
      start = end;
    }
  }

  /** Where a chunk is stored: its plain position, less what the chunks before it saved. */
  #startOf(chunk: number): number {
    let savedBytes = 0;
    for (let low = 0, high = this.#entryCount; low < high;) {
      const middle = (low + high) >>> 1;
      this.#stored.read(this.#entry, this.#tableAt + middle * ENTRY_BYTES);
      if (this.#entry.readUInt32LE() < chunk) {
        savedBytes = this.#entry.readUIntLE(NUMBER_BYTES, SAVED_BYTES);
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return Math.min(chunk * CHUNK_BYTES, this.sizeBytes) - savedBytes;
  }
}
