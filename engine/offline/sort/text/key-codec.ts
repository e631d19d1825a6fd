// Every kind of key is encoded into bytes that compare as the keys do. This file has the interface,
// and the kinds that need no parser of their own.
import { hash } from 'node:crypto';
import { Decimal } from './decimal.js';
import { skipBlanks } from './fields.js';
import type { Filter } from './key-definition.js';

export interface KeyCodec {
  /** The most that `encode` writes for a key of this length. */
  maxBytes(textBytes: number): number;
  /**
   * Writes the key at `at`, with every byte XORed with `mask`, and returns where it ends. Equal
   * keys get equal encodings, and no encoding is a prefix of another.
   */
  encode(
    line: Uint8Array,
    start: number,
    end: number,
    target: Uint8Array,
    at: number,
    mask: number,
  ): number;
}

/** What each byte of a key counts as, or `IGNORED`. */
export type Translation = Int16Array;
const IGNORED = -1;

const KEPT_BYTES = { none: /./s, dictionary: /[ \t\nA-Za-z\d]/, printable: /[ -~]/ };

export function translationOf(foldsCase: boolean, filter: Filter): Translation {
  return Int16Array.from({ length: 256 }, (_, byte) => {
    if (!KEPT_BYTES[filter].test(String.fromCharCode(byte))) return IGNORED;
    return foldsCase && byte >= 0x61 && byte <= 0x7a ? byte - 0x20 : byte;
  });
}

export const UPPER_CASE = translationOf(true, 'none');

/** Encoded text ends with END, so the bytes 0 and 1 are written as ESCAPE, 1 and ESCAPE, 2. */
const END = 0;
const ESCAPE = 1;

export function textCodec(translation: Translation): KeyCodec {
  return {
    maxBytes: (textBytes) => 2 * textBytes + 1,
    encode(line, start, end, target, at, mask) {
      for (; start < end; start++) {
        let byte = translation[line[start]];
        if (byte <= ESCAPE) {
          if (byte === IGNORED) continue;
          target[at++] = ESCAPE ^ mask;
          byte++;
        }
        target[at++] = byte ^ mask;
      }
      target[at] = END ^ mask;
      return at + 1;
    },
  };
}

export function numericCodec(): KeyCodec {
  const number = new Decimal();
  return {
    maxBytes: (textBytes) => Decimal.maxEncodedBytes(textBytes),
    encode(line, start, end, target, at, mask) {
      number.read(line, start, end);
      return number.encode(target, at, mask);
    },
  };
}

const UNIT_RANKS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const letter = String.fromCharCode(byte);
  return 'KMGTPEZY'.indexOf(letter === 'k' ? 'K' : letter) + 1;
});

/** Sizes such as 2K and 1.5G go by sign, then unit, then number: 2000K comes before 1M. */
export function humanNumericCodec(translation: Translation): KeyCodec {
  const number = new Decimal();
  return {
    maxBytes: (textBytes) => 1 + Decimal.maxEncodedBytes(textBytes),
    encode(line, start, end, target, at, mask) {
      const unitAt = number.read(line, start, end);
      const rank = unitAt < end ? UNIT_RANKS[translation[line[unitAt]]] : 0;
      target[at] = (0x80 + number.sign * rank) ^ mask;
      return number.encode(target, at + 1, mask);
    },
  };
}

/** Three letters as one number. */
const monthName = (bytes: Uint8Array, at: number): number =>
  (UPPER_CASE[bytes[at]] << 16) | (UPPER_CASE[bytes[at + 1]] << 8) | UPPER_CASE[bytes[at + 2]];

const MONTHS = new Map(
  'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'
    .split(' ')
    .map((name, index) => [monthName(Buffer.from(name), 0), index + 1]),
);

/** Anything but a month comes before January. */
export const monthCodec: KeyCodec = {
  maxBytes: () => 1,
  encode(line, start, end, target, at, mask) {
    start = skipBlanks(line, start, end);
    const month = start + 3 <= end ? MONTHS.get(monthName(line, start)) : undefined;
    target[at] = (month ?? 0) ^ mask;
    return at + 1;
  },
};

const DIGEST_BYTES = 16;

/** Keys go by the MD5 digest of the salt and the key, so a salt gives GNU sort's own shuffle. */
export function randomCodec(salt: Uint8Array, translation: Translation): KeyCodec {
  const salted = new TranslatedKey(translation, salt);
  return {
    maxBytes: () => DIGEST_BYTES,
    encode(line, start, end, target, at, mask) {
      const length = salted.read(line, start, end);
      const digest = hash('md5', new Uint8Array(salted.buffer, 0, length), 'binary');
      for (let index = 0; index < DIGEST_BYTES; index++) {
        target[at++] = digest.charCodeAt(index) ^ mask;
      }
      return at;
    },
  };
}

/** Gives `codec` each key as it is after translation. */
export function translating(codec: KeyCodec, translation: Translation): KeyCodec {
  const key = new TranslatedKey(translation);
  return {
    maxBytes: (textBytes) => codec.maxBytes(textBytes),
    encode(line, start, end, target, at, mask) {
      const length = key.read(line, start, end);
      return codec.encode(key.bytes, 0, length, target, at, mask);
    },
  };
}

/** A fixed prefix and then a translated copy of a key, in a buffer that grows to the longest. */
class TranslatedKey {
  buffer = new ArrayBuffer(0);
  bytes = new Uint8Array(this.buffer);

  constructor(
    private readonly translation: Translation,
    private readonly prefix: Uint8Array = new Uint8Array(0),
  ) {}

  /** Returns the length, with the prefix. */
  read(line: Uint8Array, start: number, end: number): number {
    let length = this.prefix.length;
    if (this.bytes.length < length + end - start) {
      this.buffer = new ArrayBuffer(Math.ceil(1.25 * (length + end - start)));
      this.bytes = new Uint8Array(this.buffer);
      this.bytes.set(this.prefix);
    }
    const { bytes, translation } = this;
    for (; start < end; start++) {
      const byte = translation[line[start]];
      if (byte !== IGNORED) bytes[length++] = byte;
    }
    return length;
  }
}
