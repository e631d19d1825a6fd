import { attempt } from '../../../devices/error.js';
import { HostFile, OWNER_ONLY } from '../../../devices/host/host-file.js';
import type { Host } from '../../../devices/host/host.js';
import type { Draft } from './draft.js';

const COPY_BYTES = 2 ** 20;

/** Makes a sequential output seekable, by gathering it in a nameless file at `path` first. */
export function spooled(host: Host, path: string, output: Draft): Draft {
  const file = new HostFile(host, path, 'create', OWNER_ONLY);
  let sizeBytes = 0;
  let isOpen = true;
  function close(): void {
    if (isOpen) file.close();
    isOpen = false;
  }
  try {
    attempt(`unlink ${path}`, () => host.remove(path));
  } catch (error) {
    close();
    throw error;
  }
  return {
    name: output.name,
    isSeekable: true,
    write(source, position) {
      sizeBytes = Math.max(sizeBytes, position + source.length);
      return file.writeAsync(source, position);
    },
    async commit() {
      const buffer = Buffer.allocUnsafeSlow(COPY_BYTES);
      for (let position = 0; position < sizeBytes; position += COPY_BYTES) {
        const piece = buffer.subarray(0, sizeBytes - position);
        await file.readAsync(piece, position);
        await output.write(piece, position);
      }
      close();
      await output.commit();
    },
    async discard() {
      await output.discard();
      await Promise.resolve()
        .then(close)
        .catch(() => {});
    },
  };
}
