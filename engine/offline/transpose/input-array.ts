import { invalidArgument } from '../../../devices/error.js';
import { type NpyHeader, readNpyHeader } from '../../formats/npy.js';
import { lengthOf } from '../../formats/shape.js';
import type { Input } from '../../io/input.js';
import { parseSize } from '../../schema/size.js';
import { refuseBanded } from '../vectors/description.js';
import { type Layout, simplified } from './layout.js';
import type { TransposeOptions } from './spec.js';

/** The array in an input, and what the output's header and the result need to know of it. */
export interface InputArray {
  /** With as few axes as will do. */
  readonly layout: Layout;
  readonly dataOffset: number;
  readonly itemBytes: number;
  readonly outputShape: readonly number[];
  /** The dtype, if the input and so the output are .npy. */
  readonly descr?: string;
}

/** An array as its file, or the spec, describes it. */
type Stored = Pick<NpyHeader, 'shape' | 'itemBytes' | 'dataOffset' | 'isFortranOrder'> & {
  readonly descr?: string;
};

/** Refuses an input that is not the array that it, or the spec, claims it to be. */
export async function describeInput(input: Input, spec: TransposeOptions): Promise<InputArray> {
  const { shape, itemBytes, dataOffset, isFortranOrder, descr } = await storedIn(input, spec);
  const axes = axesOf(spec.axes, shape.length, input.name);
  // Fortran's order is C's with the axes reversed.
  const layout = simplified({
    shape: isFortranOrder ? shape.toReversed() : shape,
    axes: isFortranOrder ? axes.map((axis) => shape.length - 1 - axis) : axes,
    recordBytes: itemBytes,
  });
  return { layout, dataOffset, itemBytes, descr, outputShape: axes.map((axis) => shape[axis]) };
}

/** As numpy reads them: reversed by default, and counted from the end if negative. */
function axesOf(given: TransposeOptions['axes'], count: number, name: string): number[] {
  const all = Array.from({ length: count }, (_, axis) => axis);
  const axes = given?.map((axis) => (axis < 0 ? axis + count : axis)) ?? all.toReversed();
  if (axes.length === count && all.every((axis) => axes.includes(axis))) return axes;
  throw invalidArgument(
    `${name} has ${count} ${count === 1 ? 'axis' : 'axes'}, which (${given?.join(', ')}) does not reorder`,
    {
      options: ['axes'],
      remedy: count > 1 ? `name each of 0 to ${count - 1} once` : 'leave out the axes',
    },
  );
}

async function storedIn(input: Input, spec: TransposeOptions): Promise<Stored> {
  const { name, sizeBytes } = input;
  if (sizeBytes === undefined) {
    throw invalidArgument(
      `${name} is a pipe, and a transpose reads out of order; save it to a file first`,
    );
  }
  const { shape, recordSize } = spec;
  const recordBytes = recordSize === undefined ? undefined : parseSize(recordSize, 'recordSize');
  if (recordBytes === 0) throw invalidArgument('a record has at least 1 byte; give a larger size');
  // Raw records may begin with any bytes, those that mark a .npy file included.
  const isRaw = shape && recordBytes && lengthOf(shape) * recordBytes === sizeBytes;
  const header = isRaw ? undefined : await readNpyHeader(input);
  if (!header) {
    if (!isRaw) await refuseBanded(input);
    return rawArray(name, sizeBytes, shape, recordBytes);
  }
  if (
    (shape ?? header.shape).join() !== header.shape.join() ||
    (recordBytes ?? header.itemBytes) !== header.itemBytes
  ) {
    throw invalidArgument(
      `${name} is a .npy file of shape (${header.shape.join(', ')}) with ${header.itemBytes}-byte items`,
      { options: ['shape', 'recordSize'], remedy: 'leave out the shape and the record size' },
    );
  }
  return header;
}

function rawArray(
  name: string,
  sizeBytes: number,
  shape: TransposeOptions['shape'],
  givenBytes: number | undefined,
): Stored {
  if (!shape)
    throw invalidArgument(`${name} is not a .npy file, so give its shape and record size`, {
      options: ['shape', 'recordSize'],
    });
  // Nearly any length would fit one axis, so a forgotten one would turn the transpose into a copy.
  if (shape.length < 2 && givenBytes === undefined) {
    throw invalidArgument('a shape of fewer than two axes leaves nothing to transpose', {
      options: ['shape', 'recordSize'],
      remedy: 'give rows and columns, or the record size too',
    });
  }
  const records = lengthOf(shape);
  const itemBytes = givenBytes ?? Math.max(1, Math.round(sizeBytes / (records || Infinity)));
  if (records * itemBytes !== sizeBytes) {
    throw invalidArgument(
      `${name} has ${sizeBytes} bytes, but ${shape.join(' × ') || 1} ${itemBytes}-byte records take ${records * itemBytes}`,
      { options: ['shape', 'recordSize'], remedy: 'check the shape and the record size' },
    );
  }
  return { shape, itemBytes, dataOffset: 0, isFortranOrder: false };
}
