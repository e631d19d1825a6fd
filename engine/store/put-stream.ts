import { asWearwellError, invalidArgument, WearwellError } from '../../devices/error.js';
import { type Bytes, bytesOf } from './arguments.js';
import { ArraySink } from './array/sink.js';
import type { Core } from './core.js';
import { Lease } from './lease.js';
import type { Tier } from './placement.js';
import { FlashSink, type ValueSink } from './value-sink.js';

type Chunks = AsyncIterable<Bytes> | Iterable<Bytes>;

/** A Node or web stream, any iterable of chunks, or the whole value. */
export type ByteSource = AsyncIterable<Bytes> | Iterable<Bytes> | Uint8Array;

export function sinkFor(core: Core, key: Buffer, tier: Tier): ValueSink {
  core.checkWritable();
  return tier === 'array' ? new ArraySink(core, key) : new FlashSink(core, key);
}

/**
 * A source may never yield again. The store therefore keeps only the means to reject the call, and
 * nothing that leads to the source: once that is garbage, the lease gives the space back.
 */
export function putStream(core: Core, key: Buffer, source: ByteSource, tier: Tier): Promise<void> {
  const chunks = chunksOf(source);
  const sink = sinkFor(core, key, tier);
  const { closed, forget } = watchClosing(core);
  return Promise.race([closed, pump(chunks, new Upload(sink), forget)]);
}

async function pump(chunks: Chunks, upload: Upload, onSourceEnd: () => void): Promise<void> {
  try {
    for await (const chunk of chunks)
      await upload.sink.write(bytesOf(chunk, 'a chunk of a stream'));
    onSourceEnd();
    await upload.sink.finish();
  } catch (error) {
    onSourceEnd();
    await upload.sink.abandon();
    throw asWearwellError(error, 'read the source stream');
  } finally {
    upload.lease.cancel();
  }
}

/** Only `pump` refers to this, and only the source to a `pump` that waits for it. */
class Upload {
  readonly lease: Lease;

  constructor(readonly sink: ValueSink) {
    this.lease = new Lease(this, abandoning(sink));
  }
}

function abandoning(sink: ValueSink): () => void {
  return () => void sink.abandon();
}

/** `closed` rejects when the store closes, unless `forget` was called first. */
function watchClosing({ closeListeners }: Core): { closed: Promise<never>; forget: () => void } {
  let listener: () => void;
  const closed = new Promise<never>((_, fail) => {
    listener = () => fail(new WearwellError('CLOSED', 'the store closed before the stream ended'));
    closeListeners.add(listener);
  });
  return { closed, forget: () => closeListeners.delete(listener) };
}

function chunksOf(source: ByteSource): Chunks {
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
