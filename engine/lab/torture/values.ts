import type { Random } from '../../../devices/random.js';

const PHRASE_COUNT = 32;
const PHRASE_BYTES = 24;

/**
 * Bytes made of a few phrases, with a little noise between them. A long slice compresses by itself,
 * and a short one with a dictionary. Each call has other phrases, and so needs another dictionary.
 */
export function compressibleBytes(
  random: Random,
  length: number,
  phraseCount = PHRASE_COUNT,
): Buffer {
  const phrases = Array.from({ length: phraseCount }, () => random.bytes(PHRASE_BYTES));
  const bytes = random.bytes(length);
  for (let at = 0; at < length; at += PHRASE_BYTES + random.below(8)) {
    random.pick(phrases).copy(bytes, at);
  }
  return bytes;
}
