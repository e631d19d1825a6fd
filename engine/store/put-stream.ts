import { asWearwellError, WearwellError } from '../../devices/error.js';
import { bytesOf } from '../schema/bytes.js';
import { Lease } from './lease.js';
import type { Lifecycle } from './lifecycle.js';
import { type ByteSource, readerOf, type SourceReader } from './source.js';
import type { Publish, ValueSink } from './value-sink.js';

/**
 * A source may never yield again. The store therefore keeps only the means to reject the call, and
 * a weak reference to the source: once that is garbage, the lease gives the space back.
 */
export function putStream(
  lifecycle: Lifecycle,
  source: ByteSource,
  createSink: () => ValueSink,
  publish?: Publish,
): Promise<void> {
  const reader = readerOf(source);
  let upload: Upload;
  try {
    upload = new Upload(reader, createSink());
  } catch (error) {
    void reader.destroy(error);
    throw error;
  }
  const { closed, forget } = watchClosing(lifecycle, new WeakRef(upload));
  return Promise.race([closed, pump(upload, forget, publish)]);
}

async function pump(upload: Upload, onSourceEnd: () => void, publish?: Publish): Promise<void> {
  try {
    for (let step; !(step = await upload.reader.next()).done;) {
      await upload.sink.write(bytesOf(step.value, 'a chunk of a stream'));
    }
    onSourceEnd();
    await upload.sink.finish(publish);
  } catch (error) {
    await upload.reader.destroy(error);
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

  constructor(
    readonly reader: SourceReader,
    readonly sink: ValueSink,
  ) {
    this.lease = new Lease(this, abandoning(sink));
  }
}

function abandoning(sink: ValueSink): () => void {
  return () => void sink.abandon();
}

/** When the store closes, `closed` rejects and the source is destroyed, unless `forget` was called. */
function watchClosing(
  { closeListeners }: Lifecycle,
  upload: WeakRef<Upload>,
): { closed: Promise<never>; forget: () => void } {
  let listener: () => void;
  const closed = new Promise<never>((_, fail) => {
    listener = () => {
      const failure = new WearwellError('CLOSED', 'the store closed before the stream ended');
      fail(failure);
      void upload.deref()?.reader.destroy(failure);
    };
    closeListeners.add(listener);
  });
  return { closed, forget: () => closeListeners.delete(listener) };
}
