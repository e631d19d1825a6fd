// Node streams as inputs and outputs, for the name `-`.
import type { Writable } from 'node:stream';
import type { Input } from '../../io/input.js';
import { type Bytes, bytesOf } from '../../schema/bytes.js';
import { type Draft, inOrder } from './draft.js';
import { unlessAborted } from './unless-aborted.js';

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
  return inOrder(name, (source) =>
    unlessAborted(writeTo(stream, source), signal, `write to ${name}`),
  );
}

function writeTo(stream: Writable, source: Uint8Array): Promise<void> {
  return new Promise((done, fail) => {
    // A failure is also an event, which follows the callback and would end the process if unheard.
    stream.once('error', fail);
    // A stream may keep a chunk after it has called back, and the buffer is about to be reused.
    stream.write(Buffer.from(source), (error) => {
      if (error) return fail(error);
      stream.off('error', fail);
      done();
    });
  });
}
