import type { HostFile } from '../../../devices/host/host-file.js';
import type { Draft } from './draft.js';

const COPY_BYTES = 2 ** 20;

/** Makes a sequential output seekable, by gathering it in `file` first. It closes the file. */
export function spooled(file: HostFile, output: Draft): Draft {
  let sizeBytes = 0;
  let isOpen = true;
  function close(): void {
    if (isOpen) file.close();
    isOpen = false;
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
