import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { asWearwellError } from '../../../devices/error.js';

export type Chunks = AsyncIterable<Uint8Array>;

const GUNZIP_CHUNK_BYTES = 2 ** 16;
/** Enough to tell gzip and UTF-16 by. */
const HEAD_BYTES = 2;

/** The bytes of a text that may be gzipped. The first chunk is long enough to show its encoding. */
export async function* plainChunks(chunks: Chunks, name: string): AsyncGenerator<Uint8Array, void> {
  try {
    yield* withWholeHead(unzipped(chunks));
  } catch (error) {
    throw asWearwellError(error, `read ${name}`);
  }
}

async function* unzipped(chunks: Chunks): AsyncGenerator<Uint8Array, void> {
  const rest = withWholeHead(chunks);
  const first = await rest.next();
  if (first.done) return;
  const head = first.value;
  async function* all(): AsyncGenerator<Uint8Array, void> {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return();
    }
  }
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* all();
  // A failure destroys the last stream, and so reaches whoever iterates over it.
  yield* pipeline(Readable.from(all()), createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES }), () => {});
}

/** A pipe may deliver a byte at a time. */
async function* withWholeHead(chunks: Chunks): AsyncGenerator<Uint8Array, void> {
  let head: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of chunks) {
    const joined: Uint8Array = head ? Buffer.concat([head, chunk]) : chunk;
    head = head && joined.length < HEAD_BYTES ? joined : undefined;
    if (!head) yield joined;
  }
  if (head?.length) yield head;
}
