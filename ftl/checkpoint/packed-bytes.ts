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

/** Appends to a buffer that the caller has made large enough. */
export class ByteWriter {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  varint(value: number): void {
    this.at = writeVarint(this.bytes, this.at, value);
  }

  copy(source: Uint8Array, from: number, bytes: number): void {
    copyBytes(source, from, bytes, this.bytes, this.at);
    this.at += bytes;
  }
}

/** Reads stored bytes, trusting none of them: running past `end` is `CORRUPT`. */
export class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get isDone(): boolean {
    return this.at >= this.end;
  }

  varint(): number {
    const { bytes, end } = this;
    let value = 0;
    // Most numbers fit in 28 bits, where integer arithmetic will do.
    for (let shift = 0; shift < 28 && this.at < end; shift += 7) {
      const byte = bytes[this.at++];
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    return this.#restOfVarint(value);
  }

  #restOfVarint(value: number): number {
    for (let scale = 2 ** 28; this.at < this.end && scale < 2 ** 53; scale *= 0x80) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed('a number runs past its end');
  }

  /** A varint that must be less than `limit`. */
  below(limit: number): number {
    const value = this.varint();
    if (value >= limit) throw malformed(`${value} is out of range`);
    return value;
  }

  /** Steps over `bytes` and returns where they start. */
  skip(bytes: number): number {
    if (bytes > this.end - this.at) throw malformed('a field runs past its end');
    this.at += bytes;
    return this.at - bytes;
  }
}

function malformed(reason: string): WearwellError {
  return new WearwellError('CORRUPT', `stored metadata is malformed: ${reason}`);
}
