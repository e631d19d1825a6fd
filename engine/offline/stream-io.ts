import type { Writable } from 'node:stream';
import { asWearwellError } from '../../devices/error.js';
import { type Bytes, bytesOf } from '../store/arguments.js';
import { type Draft, inOrder } from './file-io.js';
import type { Input } from './workspace.js';

/** A wait for more data ends at once when `signal` is aborted. */
export function streamInput(
  name: string,
  stream: AsyncIterable<Bytes>,
  signal: AbortSignal,
): Input {
  const chunks = stream[Symbol.asyncIterator]();
  let rest: Uint8Array = new Uint8Array(0);
  return {
    name,
    sizeBytes: undefined,
    async read(target) {
      let filled = 0;
      while (filled < target.length) {
        if (rest.length === 0) {
          const next = await unlessAborted(chunks.next(), signal, `read ${name}`);
          if (next.done) break;
          rest = bytesOf(next.value, `a chunk of ${name}`);
        }
        const taken = rest.subarray(0, target.length - filled);
        target.set(taken, filled);
        filled += taken.length;
        rest = rest.subarray(taken.length);
      }
      return filled;
    },
    close() {},
  };
}

/** It does not end the stream. */
export function streamDraft(name: string, stream: Writable, signal: AbortSignal): Draft {
  return inOrder(name, (source) => {
    // A stream may keep a chunk after it has called back, and the buffer is about to be reused.
    const written = new Promise<void>((done, fail) =>
      stream.write(Buffer.from(source), (error) => (error ? fail(error) : done())),
    );
    return unlessAborted(written, signal, `write to ${name}`);
  });
}

function unlessAborted<Value>(
  work: Promise<Value>,
  signal: AbortSignal,
  action: string,
): Promise<Value> {
  return new Promise((done, fail) => {
    const onAbort = (): void => fail(asWearwellError(signal.reason, action));
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort);
    work
      .then(done, (error) => fail(asWearwellError(error, action)))
      .finally(() => signal.removeEventListener('abort', onAbort))
      .catch(fail);
  });
}
