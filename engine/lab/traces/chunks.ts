import { asWearwellError } from '../../../devices/error.js';
import { plainChunks as unpacked } from '../../formats/gzip.js';

export type Chunks = AsyncIterable<Uint8Array>;

/** The bytes of a text that may be gzipped. The first chunk is long enough to show its encoding. */
export async function* plainChunks(chunks: Chunks, name: string): AsyncGenerator<Uint8Array, void> {
  try {
    yield* unpacked(chunks, name);
  } catch (error) {
    throw asWearwellError(error, `read ${name}`);
  }
}
