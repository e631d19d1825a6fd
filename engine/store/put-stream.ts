import { setImmediate as nextTurn } from 'node:timers/promises';
import { asWearwellError, invalidArgument } from '../../devices/error.js';
import { type Bytes, bytesOf } from './arguments.js';
import type { Core } from './core.js';
import { BodyWriter } from './log/body-writer.js';
import type { Writer } from './writer.js';

/** A Node or web stream, any iterable of chunks, or the whole value. */
export type ByteSource = AsyncIterable<Bytes> | Iterable<Bytes> | Uint8Array;

/** Chunks are gathered to this size: it bounds memory, and the work of one turn of the loop. */
const SLICE_BYTES = 256 * 1024;

/**
 * Writes a value of any size. Its pages belong to no key until the last record is appended, so a
 * failure or a crash leaves the old value.
 */
export async function putStream(
  core: Core,
  writer: Writer,
  key: Buffer,
  source: ByteSource,
): Promise<void> {
  const chunks = chunksOf(source);
  const { pageSizeBytes } = core.format;
  const slice = Buffer.allocUnsafeSlow(Math.ceil(SLICE_BYTES / pageSizeBytes) * pageSizeBytes);
  const body = new BodyWriter(core.ftl, core.space);
  let filled = 0;
  writer.openBodies++;
  try {
    for await (const chunk of chunks) {
      const bytes = bytesOf(chunk, 'a chunk of a stream');
      for (let at = 0; at < bytes.length;) {
        const taken = Math.min(bytes.length - at, slice.length - filled);
        slice.set(bytes.subarray(at, at + taken), filled);
        at += taken;
        if ((filled += taken) < slice.length) break;
        core.checkWritable();
        writer.extendBody(body, key, slice);
        filled = 0;
        await nextTurn();
      }
    }
    core.checkWritable();
    writer.extendBody(body, key, slice.subarray(0, filled));
    writer.finishBody(body, key, slice.subarray(filled - core.format.tailBytes(filled), filled));
  } catch (error) {
    body.abandon();
    throw asWearwellError(error, 'read the source stream');
  } finally {
    writer.openBodies--;
  }
}

function chunksOf(source: ByteSource): AsyncIterable<Bytes> | Iterable<Bytes> {
  if (typeof source === 'string') return [source];
  // The caller may reuse a buffer as soon as the call returns.
  if (source instanceof Uint8Array) return [Buffer.from(source)];
  if (
    typeof source === 'object' &&
    source &&
    (Symbol.asyncIterator in source || Symbol.iterator in source)
  ) {
    return source;
  }
  throw invalidArgument('the source must be a stream, or an iterable of strings or Uint8Arrays');
}
