// Compression of values. A value of up to one block is stored as the id of its dictionary, in one
// byte, and the block. chunks.ts has the form of larger ones. The record holds both sizes, and a
// value is compressed just when they differ.
import { BackOff } from './back-off.js';
import { encodeChunks, worthwhileBytes } from './chunks.js';
import type { Dictionaries } from './dictionaries.js';
import { Learner, MAX_LEARNED_BYTES } from './learner.js';
import { DOES_NOT_FIT, encodeBlock, MAX_BLOCK_BYTES } from './lz4.js';

/** An eighth of this, the least that is saved, pays for the record's longer header. */
const MIN_VALUE_BYTES = 32;
const SLAB_BYTES = 2 * MAX_BLOCK_BYTES;

/** Turns values into what is stored for them. */
export class Compressor {
  readonly #dictionaries: Dictionaries;
  readonly #learner: Learner;
  /** One for each power of two in size, so that failures on hashes do not hold back documents. */
  readonly #backOffs = Array.from({ length: 33 }, () => new BackOff());
  /** Results are cut from this, to spare an allocation for each. A full one is left to them. */
  #slab = new Uint8Array(0);
  #slabUsed = 0;

  constructor(
    readonly isOn: boolean,
    dictionaries: Dictionaries,
  ) {
    this.#dictionaries = dictionaries;
    this.#learner = new Learner(dictionaries);
  }

  /** Either `value` itself, or fewer bytes, which the caller may keep. It may save a dictionary. */
  compress(value: Uint8Array): Uint8Array {
    if (!this.isOn || value.length < MIN_VALUE_BYTES) return value;
    const backOff = this.#backOffs[Math.clz32(value.length)];
    if (value.length > MAX_BLOCK_BYTES) return encodeChunks(value, backOff);
    let stored = value;
    if (backOff.allows()) {
      stored = this.#asBlock(value);
      backOff.note(stored !== value);
    }
    if (value.length <= MAX_LEARNED_BYTES) this.#learner.observe(value, stored.length);
    return stored;
  }

  #asBlock(value: Uint8Array): Uint8Array {
    if (this.#slabUsed + value.length > this.#slab.length) {
      this.#slab = new Uint8Array(SLAB_BYTES);
      this.#slabUsed = 0;
    }
    const slab = this.#slab;
    const start = this.#slabUsed;
    const id = (slab[start] = this.#learner.dictionaryId);
    const limit = start + worthwhileBytes(value.length);
    const end = encodeBlock(value, this.#dictionaries.get(id), slab, start + 1, limit);
    if (end === DOES_NOT_FIT) return value;
    this.#slabUsed = end;
    return slab.subarray(start, end);
  }
}
