// Lets an operation on bare records work on the data of a .npy file.
import { NPY_HEAD_BYTES, type NpyHeader, readNpyHeader, startsNpy } from '../../formats/npy.js';
import type { Input } from '../../io/input.js';
import { refuseBanded } from '../vectors/description.js';
import type { Output } from '../workspace/workspace.js';

/**
 * Undefined for text and raw records, even if they start with a magic number, and for a pipe: the
 * workspace has already turned a piped array into a file. Refuses a banded vector.
 */
export async function arrayHeaderOf(input: Input, path: string): Promise<NpyHeader | undefined> {
  if (input.sizeBytes === undefined) return undefined;
  const head = new Uint8Array(NPY_HEAD_BYTES);
  await input.read(head, 0);
  if (startsNpy(head) || /\.npy$/i.test(path)) return readNpyHeader(input);
  await refuseBanded(input);
  return undefined;
}

/** Whether the items lie in another order than they would in C order. */
export function isReordered({ isFortranOrder, shape }: NpyHeader): boolean {
  return isFortranOrder && !shape.includes(0) && shape.filter((axis) => axis > 1).length > 1;
}

/** The bytes after the header. */
export function dataOf(input: Input, { dataOffset }: NpyHeader): Input {
  return {
    name: input.name,
    sizeBytes: input.sizeBytes && input.sizeBytes - dataOffset,
    read: (target, position) => input.read(target, dataOffset + position),
    close: () => input.close(),
  };
}

/** What follows `header` in an output. The header goes out with the first write. */
export function behindHeader(output: Output, header: Uint8Array): Output {
  let written: Promise<void> | undefined;
  return {
    name: output.name,
    isSeekable: output.isSeekable,
    async write(source, position) {
      await (written ??= output.write(header, 0));
      await output.write(source, header.length + position);
    },
  };
}
