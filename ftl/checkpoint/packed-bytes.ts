import { WearwellError } from '../../devices/error.js';

/** The longest varint: 53 bits, seven to a byte. */
export const MAX_VARINT_BYTES = 8;

export function varintBytes(value: number): number {
  let bytes = 1;
  for (let limit = 0x80; value >= limit; limit *= 0x80) bytes++;
  return bytes;
}

/** Writes seven bits to a byte, lowest first, and returns the position after them. */
export function writeVarint(target: Uint8Array, at: number, value: number): number {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) target[at++] = (value & 0x7f) | 0x80;
  target[at] = value;
  return at + 1;
}

/** Up to this length, `copyBytes` uses a loop. */
export const SHORT_COPY_BYTES = 32;

/** Faster than `set` or `copy` for a key's worth of bytes, since it makes no view. */
export function copyBytes(
  source: Uint8Array,
  from: number,
  bytes: number,
  target: Uint8Array,
  to: number,
): void {
  if (bytes <= SHORT_COPY_BYTES)
    for (let index = 0; index < bytes; index++) target[to + index] = source[from + index];
  else if (bytes === source.length) target.set(source, to);
  else target.set(new Uint8Array(source.buffer, source.byteOffset + from, bytes), to);
}

export function wordsOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** As `copyBytes`, and about three times as fast for a key. The two ranges must not overlap. */
export function copyWords(
  source: DataView,
  from: number,
  bytes: number,
  target: DataView,
  to: number,
): void {
  let at = 0;
  for (; at + 4 <= bytes; at += 4) target.setInt32(to + at, source.getInt32(from + at, true), true);
  for (; at < bytes; at++) target.setUint8(to + at, source.getUint8(from + at));
}

/** Appends to a buffer that the caller has made large enough. */
export class ByteWriter {
  at = 0;
  readonly words: DataView;

  constructor(readonly bytes: Buffer) {
    this.words = wordsOf(bytes);
  }

  varint(value: number): void {
    this.at = writeVarint(this.bytes, this.at, value);
  }
}

/** Reads stored bytes, trusting none of them: running past `end` is `CORRUPT`. */
export class ByteReader {
  readonly words: DataView;

  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly end = bytes.length,
  ) {
    this.words = wordsOf(bytes);
  }

  get isDone(): boolean {
    return this.at >= this.end;
  }

  /** Most numbers take at most four bytes, and those are decoded at once. */
  varint(): number {
    const { at } = this;
    const word = at + 4 <= this.end ? this.words.getInt32(at, true) : -1;
    const lastBytes = ~word & 0x80808080;
    if (lastBytes === 0) return this.#longVarint();
    const throughLast = lastBytes ^ (lastBytes - 1);
    this.at = at + 4 - (Math.clz32(throughLast) >> 3);
    const bits = word & throughLast;
    return (
      (bits & 0x7f) | ((bits >> 1) & 0x3f80) | ((bits >> 2) & 0x1fc000) | ((bits >> 3) & 0xfe00000)
    );
  }

  #longVarint(): number {
    let value = 0;
    for (let scale = 1; this.at < this.end && scale < 2 ** 53; scale *= 0x80) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      // As a small integer where it fits, or the engine would store every such number as a float.
      if (byte < 0x80) return value < 2 ** 30 ? value | 0 : value;
    }
    throw malformed('a number runs past its end');
  }

  /** A varint that must be less than `limit`. */
  below(limit: number): number {
    const value = this.varint();
    if (value >= limit) throw outOfRange(value);
    return value;
  }

  /** Steps over `bytes` and returns where they start. */
  skip(bytes: number): number {
    if (bytes > this.end - this.at) throw malformed('a field runs past its end');
    this.at += bytes;
    return this.at - bytes;
  }
}

function outOfRange(value: number): WearwellError {
  return malformed(`${value} is out of range`);
}

function malformed(reason: string): WearwellError {
  return new WearwellError('CORRUPT', `stored metadata is malformed: ${reason}`);
}
