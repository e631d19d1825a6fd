// Reads gzip data of any number of members, from a stream of chunks.
import { createGunzip } from 'node:zlib';
import { systemCode, WearwellError } from '../../devices/error.js';
import { checkGunzipped, headBytesFor, needsGunzip } from './containers.js';

/** Each chunk belongs to whoever takes it. */
export type Chunks = AsyncGenerator<Uint8Array, void>;

export const GUNZIP_CHUNK_BYTES = 2 ** 16;

/** The bytes of a text that may be gzipped. The first chunk is a whole head. */
export async function* plainChunks(source: AsyncIterable<Uint8Array>, name: string): Chunks {
  const chunks = withWholeHead(source);
  try {
    const { value: head } = await chunks.next();
    if (!head) return;
    const all = withHead(head, chunks);
    if (!needsGunzip({ name, bytes: head })) return yield* all;
    let isFirst = true;
    for await (const bytes of withWholeHead(gunzipped(all, name))) {
      if (isFirst) checkGunzipped({ name, bytes });
      isFirst = false;
      yield bytes;
    }
  } finally {
    await chunks.return();
  }
}

/** Holds only a chunk or two, however well the data compresses. Throws `CORRUPT` on any damage. */
export async function* gunzipped(chunks: AsyncIterable<Uint8Array>, name: string): Chunks {
  const gunzip = createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES });
  let wake = (): void => {};
  gunzip.on('readable', () => wake()).on('error', () => wake());

  /** Starts a step, and yields what comes out until it calls back. */
  async function* outputOf(start: (done: () => void) => void): Chunks {
    let isDone = false;
    start(() => ((isDone = true), wake()));
    for (;;) {
      if (gunzip.errored) throw damagedGzip(name, gunzip.errored);
      const output: unknown = gunzip.read();
      if (Buffer.isBuffer(output)) yield output;
      else if (isDone) return;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  }

  try {
    let givenBytes = 0;
    for await (const chunk of chunks) {
      const start = givenBytes;
      givenBytes += chunk.length;
      if (gunzip.bytesWritten === start) yield* outputOf((done) => gunzip.write(chunk, done));
      // Node stops at a zero after a member, as padding, and would silently drop what follows.
      const unread = chunk.subarray(Math.max(0, gunzip.bytesWritten - start));
      if (unread.some((byte) => byte !== 0)) throw damagedGzip(name);
    }
    if (gunzip.bytesWritten === givenBytes)
      yield* outputOf((done) => gunzip.once('end', done).end());
  } finally {
    gunzip.destroy();
  }
}

/** `cause` is what zlib threw. */
export function damagedGzip(name: string, cause?: unknown): WearwellError {
  const state = systemCode(cause) === 'Z_BUF_ERROR' ? 'truncated' : 'corrupt';
  return new WearwellError('CORRUPT', `cannot read ${name}: its gzip data is ${state}`, { cause });
}

async function* withHead(head: Uint8Array, rest: Chunks): Chunks {
  yield head;
  yield* rest;
}

/** A pipe may deliver a byte at a time. */
async function* withWholeHead(chunks: AsyncIterable<Uint8Array>): Chunks {
  let head: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of chunks) {
    const joined: Uint8Array = head ? Buffer.concat([head, chunk]) : chunk;
    head = head && joined.length < headBytesFor(joined) ? joined : undefined;
    if (!head) yield joined;
  }
  if (head?.length) yield head;
}
