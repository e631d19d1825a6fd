// Reads the forms that compressor.ts writes.
import { ChunkDecoder, inMemory, type Positioned } from './chunks.js';
import type { Dictionaries } from './dictionaries.js';
import { blockInput, decodeBlock, MAX_BLOCK_BYTES } from './lz4.js';

/** Decodes a value of one block, whose stored form is in `blockInput`, into the start of `target`. */
export function decodeSmall(
  storedBytes: number,
  plainBytes: number,
  dictionaries: Dictionaries,
  target: Uint8Array,
): void {
  decodeBlock(1, storedBytes, dictionaries.get(blockInput[0]), target, plainBytes);
}

/** The plain bytes of a value in any form. One of a single block is decoded at once. */
export function plainOf(
  stored: Positioned,
  plainBytes: number,
  dictionaries: Dictionaries,
): Positioned {
  if (stored.sizeBytes === plainBytes) return stored;
  if (plainBytes > MAX_BLOCK_BYTES) return new ChunkDecoder(stored, plainBytes);
  const plain = Buffer.allocUnsafe(plainBytes);
  stored.read(blockInput.subarray(0, stored.sizeBytes), 0);
  decodeSmall(stored.sizeBytes, plainBytes, dictionaries, plain);
  return inMemory(plain);
}
