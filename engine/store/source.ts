import { invalidArgument } from '../../devices/error.js';
import type { Bytes } from '../schema/bytes.js';

/** A Node or web stream, any iterable of chunks, or the whole value. */
export type ByteSource = AsyncIterable<Bytes> | Iterable<Bytes> | Uint8Array;

/** Reads any kind of source in one way. Unlike `for await`, it can stop one that has stalled. */
export interface SourceReader {
  next(): Promise<IteratorResult<Bytes, unknown>>;
  /** Frees what the source holds. It never rejects, but waits for a generator that is running. */
  destroy(reason: unknown): Promise<void>;
}

interface NodeStream {
  on(event: 'error', listener: () => void): unknown;
  destroy(): unknown;
}

type WebStream = Pick<ReadableStream<Bytes>, 'getReader'>;

export function readerOf(source: ByteSource): SourceReader {
  if (isWebStream(source)) return webReader(source);
  const iterator = iteratorOf(source);
  return {
    async next() {
      const step = await iterator.next();
      // As in `for await`, a plain iterable may hold promises of chunks.
      return step.done ? step : { value: await step.value };
    },
    destroy: () =>
      ignoringFailure(() => {
        if (isNodeStream(source)) destroyNodeStream(source);
        return iterator.return?.();
      }),
  };
}

/** For a source that will never be read. It accepts anything, since the caller's may be no source. */
export function discard(source: ByteSource, reason: unknown): void {
  void ignoringFailure(() => readerOf(source).destroy(reason));
}

function iteratorOf(source: ByteSource): AsyncIterator<Bytes> | Iterator<Bytes | Promise<Bytes>> {
  if (ArrayBuffer.isView(source) || typeof source === 'string') return [source].values();
  if (typeof source === 'object' && source) {
    if (Symbol.asyncIterator in source) return source[Symbol.asyncIterator]();
    if (Symbol.iterator in source) return source[Symbol.iterator]();
  }
  throw invalidArgument('the source must be a stream, or an iterable of strings or Uint8Arrays');
}

/** A web stream's iterator would put a cancellation in line behind the read that has stalled. */
function webReader(stream: WebStream): SourceReader {
  const reader = stream.getReader();
  return {
    async next() {
      const { done, value } = await reader.read();
      if (!done) return { value };
      reader.releaseLock();
      return { done, value };
    },
    destroy: (reason) =>
      ignoringFailure(() => reader.cancel(reason).finally(() => reader.releaseLock())),
  };
}

function destroyNodeStream(stream: NodeStream): void {
  // A file that is still being opened can fail later, when nobody else is listening.
  stream.on('error', () => {});
  // As in Node's `pipeline`, an HTTP request lets go of its socket, so that the server can answer.
  const isRequest = 'socket' in stream && 'method' in stream && typeof stream.method === 'string';
  if (isRequest) Reflect.set(stream, 'socket', null);
  stream.destroy();
}

function isWebStream(source: unknown): source is WebStream {
  return hasMethod(source, 'getReader');
}

function isNodeStream(source: unknown): source is NodeStream {
  return hasMethod(source, 'destroy') && hasMethod(source, 'on');
}

function hasMethod(given: unknown, name: string): boolean {
  return typeof given === 'object' && !!given && typeof Reflect.get(given, name) === 'function';
}

/** The caller is about to report the failure that matters. */
async function ignoringFailure(cleanUp: () => unknown): Promise<void> {
  try {
    await cleanUp();
  } catch {
    return;
  }
}
