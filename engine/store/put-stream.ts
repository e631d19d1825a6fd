import { asWearwellError, invalidArgument } from '../../devices/error.js';
import { type Bytes, bytesOf } from './arguments.js';
import { ArraySink } from './array/sink.js';
import type { Core } from './core.js';
import type { Tier } from './placement.js';
import { FlashSink, type ValueSink } from './value-sink.js';

/** A Node or web stream, any iterable of chunks, or the whole value. */
export type ByteSource = AsyncIterable<Bytes> | Iterable<Bytes> | Uint8Array;

export function sinkFor(core: Core, key: Buffer, tier: Tier): ValueSink {
  core.checkWritable();
  return tier === 'array' ? new ArraySink(core, key) : new FlashSink(core, key);
}

export async function putStream(
  core: Core,
  key: Buffer,
  source: ByteSource,
  tier: Tier,
): Promise<void> {
  const chunks = chunksOf(source);
  const sink = sinkFor(core, key, tier);
  try {
    for await (const chunk of chunks) await sink.write(bytesOf(chunk, 'a chunk of a stream'));
    await sink.finish();
  } catch (error) {
    await sink.abandon();
    throw asWearwellError(error, 'read the source stream');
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
