import { asWearwellError } from '../../../devices/error.js';

/** Settles as `work` does, or fails as soon as `signal` is aborted and leaves it running. */
export function unlessAborted<Value>(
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
