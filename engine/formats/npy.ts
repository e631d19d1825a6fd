// Reads and writes the header of NumPy's .npy files.
import { isUtf8 } from 'node:buffer';
import { invalidArgument, WearwellError } from '../../devices/error.js';
import type { Input } from '../io/input.js';
import { dtypeBytes, type ScalarType, scalarTypeOf } from './npy-dtype.js';
import { isDictionary, parseLiteral, shapeOf } from './python-literal.js';
import { lengthOf } from './shape.js';

/** The header of one of NumPy's .npy files, format versions 1 to 3. */
export interface NpyHeader {
  /** The dtype as a Python literal, such as `'<f4'` with its quotes. */
  readonly descr: string;
  /** Undefined for a dtype with fields. */
  readonly scalarType: ScalarType | undefined;
  readonly itemBytes: number;
  readonly shape: readonly number[];
  readonly isFortranOrder: boolean;
  readonly dataOffset: number;
}

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');
const LENGTH_AT = 8;
const LONGEST_PREFIX_BYTES = 12;
const ALIGNMENT_BYTES = 64;
/** NumPy leaves room for the first axis to grow this long, so that rows can be appended in place. */
const GROWTH_DIGITS = 21;
const MAX_VERSION_1_TEXT_BYTES = 0xffff;
/** NumPy itself balks at 10,000 bytes unless told otherwise. */
const MAX_NPY_HEADER_BYTES = 2 ** 20;

/** How much of an input `startsNpy` looks at. */
export const NPY_HEAD_BYTES = 64;

/** Whether the magic number leads on to a header. Raw records may start with the number alone. */
export function startsNpy(head: Uint8Array): boolean {
  const start = Buffer.from(head.subarray(0, NPY_HEAD_BYTES)).toString('latin1');
  return /^\x93NUMPY.{4,6}\s*\{\s*['"](descr|fortran_order|shape)/s.test(start);
}

/** Undefined if the input is no .npy file. It must not be a pipe. */
export async function readNpyHeader(
  input: Pick<Input, 'name' | 'sizeBytes' | 'read'>,
): Promise<NpyHeader | undefined> {
  const { name, sizeBytes } = input;
  if (sizeBytes === undefined) throw invalidArgument(`${name} is a pipe; save it to a file first`);
  const prefix = Buffer.alloc(LONGEST_PREFIX_BYTES);
  await input.read(prefix, 0);
  if (!prefix.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
  if (sizeBytes < LONGEST_PREFIX_BYTES) throw cutShort(name, sizeBytes, LONGEST_PREFIX_BYTES);
  const [major, minor] = prefix.subarray(MAGIC.length);
  if (major < 1 || major > 3 || minor !== 0) {
    throw new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${name} has .npy format ${major}.${minor}; save it as 1.0, 2.0 or 3.0`,
    );
  }
  const lengthBytes = major === 1 ? 2 : 4;
  const textBytes = prefix.readUIntLE(LENGTH_AT, lengthBytes);
  if (textBytes > MAX_NPY_HEADER_BYTES) {
    throw new WearwellError(
      'TOO_LARGE',
      `${name} claims a header of ${textBytes} bytes; the limit is ${MAX_NPY_HEADER_BYTES}`,
    );
  }
  const dataOffset = LENGTH_AT + lengthBytes + textBytes;
  if (dataOffset > sizeBytes) throw cutShort(name, sizeBytes, dataOffset);
  const text = Buffer.alloc(textBytes);
  await input.read(text, dataOffset - textBytes);
  if (major === 3 && !isUtf8(text))
    throw invalidArgument(`${name} has a damaged .npy header: in format 3.0 it must be UTF-8`);
  const header = { ...fieldsOf(text.toString(major === 3 ? 'utf8' : 'latin1'), name), dataOffset };
  checkSize(header, name, sizeBytes);
  return header;
}

/** The header of a C-ordered array, byte for byte as `numpy.save` writes it. */
export function npyHeader({ descr, shape }: Pick<NpyHeader, 'descr' | 'shape'>): Buffer {
  const axes = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const dictionary = `{'descr': ${descr}, 'fortran_order': False, 'shape': (${axes}), }`;
  const needsUtf8 = /[\u0100-\uffff]/.test(dictionary);
  const room = ' '.repeat(shape.length > 0 ? GROWTH_DIGITS - String(shape[0]).length : 0);
  const text = Buffer.from(dictionary + room, needsUtf8 ? 'utf8' : 'latin1');
  // The text ends in at least one space, and a newline.
  const sizeFrom = (start: number): number =>
    Math.ceil((start + text.length + 2) / ALIGNMENT_BYTES) * ALIGNMENT_BYTES;
  const isShort = sizeFrom(LENGTH_AT + 2) - (LENGTH_AT + 2) <= MAX_VERSION_1_TEXT_BYTES;
  const major = needsUtf8 ? 3 : isShort ? 1 : 2;
  const textAt = LENGTH_AT + (major === 1 ? 2 : 4);
  const sizeBytes = sizeFrom(textAt);
  const header = Buffer.alloc(sizeBytes, ' ');
  header.set([...MAGIC, major, 0]);
  header.writeUIntLE(sizeBytes - textAt, LENGTH_AT, textAt - LENGTH_AT);
  header.set(text, textAt);
  header.write('\n', sizeBytes - 1);
  return header;
}

function fieldsOf(text: string, name: string): Omit<NpyHeader, 'dataOffset'> {
  const literal = parseLiteral(text);
  const dictionary = isDictionary(literal) ? literal : undefined;
  const descr = dictionary?.get('descr');
  const shape = shapeOf(dictionary?.get('shape')?.value);
  const isFortranOrder = dictionary?.get('fortran_order')?.value;
  if (!descr || !shape || typeof isFortranOrder !== 'boolean') {
    throw invalidArgument(
      `${name} has a damaged .npy header: it must give descr, fortran_order and shape`,
    );
  }
  return {
    descr: descr.text,
    scalarType: scalarTypeOf(descr.value),
    itemBytes: dtypeBytes(descr.value, name),
    shape,
    isFortranOrder,
  };
}

/** NumPy ignores bytes after the array. An output that replaced its input would lose them. */
function checkSize(
  { shape, itemBytes, dataOffset }: NpyHeader,
  name: string,
  sizeBytes: number,
): void {
  const wantedBytes = dataOffset + lengthOf(shape) * itemBytes;
  if (!Number.isSafeInteger(itemBytes) || !(wantedBytes <= sizeBytes))
    throw cutShort(name, sizeBytes, wantedBytes);
  if (wantedBytes === sizeBytes) return;
  throw invalidArgument(
    `${name} has ${sizeBytes - wantedBytes} bytes after its array; if several were saved to it, save each to a file of its own`,
  );
}

function cutShort(name: string, sizeBytes: number, wantedBytes: number): WearwellError {
  return invalidArgument(
    `${name} is truncated: it has ${sizeBytes} bytes, and its .npy header needs ${wantedBytes}`,
  );
}
