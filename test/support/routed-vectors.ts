import fs from 'node:fs';
import { join } from 'node:path';
import { lengthOf } from '../../engine/formats/shape.js';
import { headerOf } from '../../engine/offline/vectors/description.js';
import { DTYPES, elementsOf, itemBytesOf } from '../../engine/offline/vectors/dtypes.js';
import { vectorOperation } from '../../engine/offline/vectors/index.js';
import { addressOf, storedRecordsOf } from '../../engine/offline/vectors/layout.js';
import { runOnFiles } from '../../engine/offline/workspace/on-files.js';

export const pick = (random, choices) => choices[random.below(choices.length)];

/** A whole file, from its elements' bytes in index order. */
export function fileOf(description, elements) {
  const { dtype, shape, layout } = description;
  if (!layout) return Buffer.concat([headerOf(description), elements]);
  const size = itemBytesOf(dtype);
  const stored = Buffer.alloc(storedRecordsOf(layout, lengthOf(shape)) * size);
  for (let index = 0; index < lengthOf(shape); index++) {
    elements.copy(stored, addressOf(layout, index) * size, index * size, (index + 1) * size);
  }
  return Buffer.concat([headerOf(description), stored]);
}

export function bytesOf(dtype, numbers) {
  const bytes = Buffer.alloc(numbers.length * itemBytesOf(dtype));
  const elements = elementsOf(dtype, bytes);
  numbers.forEach((number, at) => (elements[at] = /int64/.test(dtype) ? BigInt(number) : number));
  return bytes;
}

/** The elements at `indices`, with `fill` for each that is undefined. */
export function taken(dtype, elements, indices, fill?) {
  const size = itemBytesOf(dtype);
  return Buffer.concat(
    indices.map((at) => (at === undefined ? fill : elements.subarray(at * size, (at + 1) * size))),
  );
}

/** A dtype, a form, and B, D, P and β. Only a plain vector has disks that are no power of two. */
export function randomMachine(random) {
  const [dtype, form] = [pick(random, DTYPES), pick(random, ['npy', 'raw', 'banded', 'banded'])];
  const disks = pick(random, form === 'banded' ? [1, 2, 4] : [1, 2, 3, 4]);
  const blockRecords = pick(random, [2, 4, 8, 16]);
  const trackRecords = disks * blockRecords;
  const processors = disks * 2 ** random.below(Math.log2(blockRecords) + 1);
  const bandRecords = processors * 2 ** random.below(6);
  const layout = form === 'banded' ? { processors, bandRecords, trackRecords } : undefined;
  return { dtype, form, layout, disks, blockRecords, trackRecords };
}

/** Runs an operation on files of `folder`, each given under the name of its option. */
export async function runOn(folder, files, options) {
  const paths = Object.entries<Buffer>(files).map(([name, bytes]) => {
    fs.writeFileSync(join(folder, name), bytes);
    return [name, join(folder, name)];
  });
  const output = join(folder, 'output');
  fs.rmSync(output, { force: true });
  const spec = { ...Object.fromEntries(paths), output, scratch: [folder], threads: 1, ...options };
  const result = await runOnFiles(vectorOperation, spec);
  return { ...result, file: fs.existsSync(output) ? fs.readFileSync(output) : undefined };
}
