// Messages as bytes. A frame is a length of 4 bytes and one value: a tag, then what that tag needs.
// The decoder trusts nothing, and its work is bounded by the limits here.
import { isUint32Array } from 'node:util/types';
import { invalidArgument, WearwellError } from '../../devices/error.js';
import { isUint8Array } from '../../devices/realm.js';
import { typeName } from '../schema/bytes.js';
import { resultCopy } from '../store/result-buffers.js';

export const MAX_FRAME_BYTES = 64 * 2 ** 20;
const MAX_VALUES_IN_FRAME = 2 ** 21;
const MAX_DEPTH = 64;
const WORD_BYTES = 4;
const NUMBER_BYTES = 8;

/** The tags below `NUMBER` stand for these. */
const CONSTANTS = [undefined, null, false, true];
const [NUMBER, STRING, BYTES, WORDS, ARRAY, OBJECT] = [4, 5, 6, 7, 8, 9];

/** Copies the message. Throws `TOO_LARGE` past a limit, and `INVALID_ARGUMENT` for what is not plain data. */
export function encodeFrame(message: unknown): Buffer {
  const encoder = new Encoder();
  encoder.add(message, 0);
  encoder.bytes.writeUInt32LE(encoder.at - WORD_BYTES);
  return encoder.bytes.subarray(0, encoder.at);
}

/** Throws for bytes that are not one whole frame. The result shares no memory with them. */
export function decodeFrame(frame: Buffer): unknown {
  const decoder = new Decoder(frame);
  const message = decoder.next(0);
  if (decoder.at !== frame.length) throw malformed();
  return message;
}

/** Cuts a stream of bytes into frames. */
export class FrameSplitter {
  #chunks: Buffer[] = [];
  #bytes = 0;
  #neededBytes = WORD_BYTES;

  get isInMidFrame(): boolean {
    return this.#bytes > 0;
  }

  /** The frames that `chunk` completes. Throws at a length past the limit. */
  add(chunk: Buffer): Buffer[] {
    this.#chunks.push(chunk);
    if ((this.#bytes += chunk.length) < this.#neededBytes) return [];
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    const frames: Buffer[] = [];
    for (let at = 0; ;) {
      const left = bytes.length - at;
      const length = WORD_BYTES + (left < WORD_BYTES ? 0 : bytes.readUInt32LE(at));
      if (length > MAX_FRAME_BYTES) throw malformed();
      if (length <= left) {
        frames.push(bytes.subarray(at, (at += length)));
        continue;
      }
      [this.#chunks, this.#bytes] = [left > 0 ? [bytes.subarray(at)] : [], left];
      this.#neededBytes = length;
      return frames;
    }
  }
}

class Encoder {
  bytes = Buffer.allocUnsafe(256);
  at = WORD_BYTES;
  #values = 0;

  add(value: unknown, depth: number): void {
    if (++this.#values > MAX_VALUES_IN_FRAME || depth > MAX_DEPTH) throw tooLarge();
    if (typeof value === 'number') {
      this.#begin(NUMBER, NUMBER_BYTES);
      this.at = this.bytes.writeDoubleLE(value, this.at);
    } else if (typeof value === 'string') {
      const length = Buffer.byteLength(value);
      this.#beginCounted(STRING, length, length);
      this.at += this.bytes.write(value, this.at);
    } else if (value === undefined || value === null || typeof value === 'boolean') {
      this.#begin(CONSTANTS.indexOf(value), 0);
    } else if (isUint8Array(value)) {
      this.#addBytes(BYTES, value);
    } else if (Array.isArray(value)) {
      this.#beginCounted(ARRAY, value.length, 0);
      for (const item of value) this.add(item, depth + 1);
    } else if (isUint32Array(value)) {
      this.#addBytes(WORDS, new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    } else if (typeof value === 'object') {
      const fields = Object.entries(value);
      this.#beginCounted(OBJECT, fields.length, 0);
      for (const field of fields) for (const part of field) this.add(part, depth + 1);
    } else {
      throw invalidArgument(
        `only plain data can go to another process, and not ${typeName(value)}`,
      );
    }
  }

  #addBytes(tag: number, bytes: Uint8Array): void {
    this.#beginCounted(tag, bytes.length, bytes.length);
    this.bytes.set(bytes, this.at);
    this.at += bytes.length;
  }

  #beginCounted(tag: number, count: number, bytes: number): void {
    this.#begin(tag, WORD_BYTES + bytes);
    this.at = this.bytes.writeUInt32LE(count, this.at);
  }

  /** Writes the tag, and makes room for `bytes` after it. */
  #begin(tag: number, bytes: number): void {
    const end = this.at + 1 + bytes;
    if (end > MAX_FRAME_BYTES) throw tooLarge();
    if (end > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(2 * this.bytes.length, end + 256));
      this.bytes.copy(larger, 0, 0, this.at);
      this.bytes = larger;
    }
    this.bytes[this.at++] = tag;
  }
}

class Decoder {
  at = WORD_BYTES;
  #values = 0;

  constructor(private readonly bytes: Buffer) {}

  next(depth: number): unknown {
    const { bytes } = this;
    if (++this.#values > MAX_VALUES_IN_FRAME || depth > MAX_DEPTH) throw malformed();
    const tag = bytes[this.#skip(1)];
    if (tag < NUMBER) return CONSTANTS[tag];
    if (tag === NUMBER) return bytes.readDoubleLE(this.#skip(NUMBER_BYTES));
    const count = bytes.readUInt32LE(this.#skip(WORD_BYTES));
    if (tag === STRING) return bytes.toString('utf8', this.#skip(count), this.at);
    if (tag === BYTES) return resultCopy(bytes, this.#skip(count), count);
    if (tag === WORDS && count % WORD_BYTES === 0)
      return new Uint32Array(resultCopy(bytes, this.#skip(count), count).buffer);
    if (tag !== ARRAY && tag !== OBJECT) throw malformed();
    const items: unknown[] = [];
    while (items.length < count)
      items.push(tag === ARRAY ? this.next(depth + 1) : this.#field(depth + 1));
    // Unlike assignment, this makes a field named `__proto__` an ordinary one.
    return tag === ARRAY ? items : Object.fromEntries(items as [string, unknown][]);
  }

  #field(depth: number): [string, unknown] {
    const name = this.next(depth);
    if (typeof name !== 'string') throw malformed();
    return [name, this.next(depth)];
  }

  /** Returns where the skipped bytes begin. */
  #skip(bytes: number): number {
    if ((this.at += bytes) > this.bytes.length) throw malformed();
    return this.at - bytes;
  }
}

export function malformed(): WearwellError {
  return new WearwellError('IO', 'the other process sent a malformed message');
}

function tooLarge(): WearwellError {
  return new WearwellError(
    'TOO_LARGE',
    `a message between processes has at most ${MAX_FRAME_BYTES} bytes and ${MAX_VALUES_IN_FRAME} parts; split the batch, or use a stream`,
  );
}
