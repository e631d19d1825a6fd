import { invalidArgument } from '../../../devices/error.js';
import { type NpyHeader, readNpyHeader } from '../../formats/npy.js';
import type { Input } from '../../io/input.js';
import { parseSize } from '../../schema/size.js';
import type { TransposeSpec } from './spec.js';

/** Records stored row by row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly recordBytes: number;
}

/** The matrix in an input, and what the output's header and the result need to know of it. */
export interface InputMatrix {
  /** If transposing leaves the bytes in order, as for a single row, this is one large record. */
  readonly matrix: Matrix;
  readonly dataOffset: number;
  readonly itemBytes: number;
  readonly outputShape: readonly number[];
  /** The dtype, if the input and so the output are .npy. */
  readonly descr?: string;
}

export function bytesOf({ rows, columns, recordBytes }: Matrix): number {
  return rows * columns * recordBytes;
}

/** Refuses an input that is not the matrix that it, or the spec, claims it to be. */
export async function describeInput(input: Input, spec: TransposeSpec): Promise<InputMatrix> {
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
  const isRaw = shape && recordBytes && shape[0] * shape[1] * recordBytes === sizeBytes;
  const header = isRaw ? undefined : await readNpyHeader(input);
  if (!header) return rawMatrix(name, sizeBytes, shape, recordBytes);
  if (
    (shape ?? header.shape).join() !== header.shape.join() ||
    (recordBytes ?? header.itemBytes) !== header.itemBytes
  ) {
    throw invalidArgument(
      `${name} is a .npy file of shape (${header.shape.join(', ')}) with ${header.itemBytes}-byte items`,
      { options: ['shape', 'recordSize'], remedy: 'leave out the shape and the record size' },
    );
  }
  return npyMatrix(name, header, sizeBytes - header.dataOffset);
}

function rawMatrix(
  name: string,
  sizeBytes: number,
  shape: TransposeSpec['shape'],
  givenBytes: number | undefined,
): InputMatrix {
  if (!shape)
    throw invalidArgument(`${name} is not a .npy file, so give its shape and record size`, {
      options: ['shape', 'recordSize'],
    });
  const [rows, columns] = shape;
  const recordBytes =
    givenBytes ?? Math.max(1, Math.round(sizeBytes / (rows * columns || Infinity)));
  const matrix = { rows, columns, recordBytes };
  if (bytesOf(matrix) !== sizeBytes) {
    throw invalidArgument(
      `${name} has ${sizeBytes} bytes, but ${rows} × ${columns} ${recordBytes}-byte records take ${bytesOf(matrix)}`,
      { options: ['shape', 'recordSize'], remedy: 'check the shape and the record size' },
    );
  }
  const keepsOrder = sizeBytes === 0 || rows === 1 || columns === 1;
  return {
    matrix: keepsOrder ? oneRecord(sizeBytes) : matrix,
    dataOffset: 0,
    itemBytes: recordBytes,
    outputShape: [columns, rows],
  };
}

function npyMatrix(name: string, header: NpyHeader, dataBytes: number): InputMatrix {
  const { descr, shape, itemBytes, dataOffset, isFortranOrder } = header;
  const sides = shape.filter((axis) => axis > 1);
  const keepsOrder = isFortranOrder || dataBytes === 0 || sides.length < 2;
  if (!keepsOrder && sides.length > 2) {
    throw invalidArgument(
      `${name} has shape (${shape.join(', ')}), and a transpose swaps two axes; reshape it to a matrix first`,
    );
  }
  const [rows, columns] = sides;
  const matrix = keepsOrder ? oneRecord(dataBytes) : { rows, columns, recordBytes: itemBytes };
  return { matrix, dataOffset, itemBytes, descr, outputShape: [...shape].reverse() };
}

function oneRecord(recordBytes: number): Matrix {
  return { rows: 1, columns: 1, recordBytes };
}
