import { invalidArgument, WearwellError } from '../../devices/error.js';
import type { Input } from '../offline/workspace.js';
import { type Dictionary, type Literal, parseLiteral } from './python-literal.js';

/** The header of one of NumPy's .npy files, format versions 1 to 3. */
export interface NpyHeader {
  /** The dtype as a Python literal, such as `'<f4'` with its quotes. */
  readonly descr: string;
  readonly itemBytes: number;
  readonly shape: readonly number[];
  readonly isFortranOrder: boolean;
  readonly dataOffset: number;
}

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');
const ZIP_MAGIC = Buffer.from('PK\x03\x04', 'latin1');
const LENGTH_AT = 8;
const LONGEST_PREFIX_BYTES = 12;
const ALIGNMENT_BYTES = 64;
/** NumPy itself balks at 10,000 bytes unless told otherwise. */
export const MAX_NPY_HEADER_BYTES = 2 ** 20;
const TYPE_STRING = /^[<>|=]?([a-zA-Z?])(\d*)(?:\[\w+\])?$/;

/** Undefined if the input is no .npy file. It must not be a pipe. */
export async function readNpyHeader(
  input: Pick<Input, 'name' | 'sizeBytes' | 'read'>,
): Promise<NpyHeader | undefined> {
  const { name, sizeBytes } = input;
  if (sizeBytes === undefined) throw invalidArgument(`${name} is a pipe; save it to a file first`);
  const prefix = Buffer.alloc(LONGEST_PREFIX_BYTES);
  await input.read(prefix, 0);
  if (/\.npz"?$/.test(name) && prefix.subarray(0, ZIP_MAGIC.length).equals(ZIP_MAGIC)) {
    throw invalidArgument(`${name} is a zip archive of arrays; unzip it, and name one .npy file`);
  }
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
  const header = { ...fieldsOf(text.toString(major === 3 ? 'utf8' : 'latin1'), name), dataOffset };
  checkSize(header, name, sizeBytes);
  return header;
}

/** The header of a C-ordered array, in the oldest version that can hold it. */
export function npyHeader({ descr, shape }: Pick<NpyHeader, 'descr' | 'shape'>): Buffer {
  const axes = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const dictionary = `{'descr': ${descr}, 'fortran_order': False, 'shape': (${axes}), }`;
  const needsUtf8 = /[\u0100-\uffff]/.test(dictionary);
  const text = Buffer.from(dictionary, needsUtf8 ? 'utf8' : 'latin1');
  const major = needsUtf8 ? 3 : text.length + ALIGNMENT_BYTES > 0xffff ? 2 : 1;
  const textAt = LENGTH_AT + (major === 1 ? 2 : 4);
  const sizeBytes = Math.ceil((textAt + text.length + 1) / ALIGNMENT_BYTES) * ALIGNMENT_BYTES;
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
  return { descr: descr.text, itemBytes: bytesOf(descr.value, name), shape, isFortranOrder };
}

/** A dtype is a type string, or a list of fields: name, dtype, and maybe a shape. Padding is a field. */
function bytesOf(dtype: Literal | undefined, name: string): number {
  if (isList(dtype)) {
    return dtype.reduce((sum: number, field) => {
      const [, type, axes = []] = isList(field) ? field : [];
      const shape = shapeOf(typeof axes === 'number' ? [axes] : axes);
      return sum + bytesOf(shape && type, name) * productOf(shape ?? []);
    }, 0);
  }
  const [, kind, digits] = (typeof dtype === 'string' && TYPE_STRING.exec(dtype)) || [];
  if (kind === 'O' || kind === 'T') {
    throw invalidArgument(
      `${name} is an object array, which is pickled and has no fixed item size; convert it with astype`,
    );
  }
  if (!kind || !digits || !'biufcmMSaUV'.includes(kind)) {
    throw invalidArgument(`${name} has a .npy header with an unknown dtype`);
  }
  return Number(digits) * (kind === 'U' ? 4 : 1);
}

function checkSize(
  { shape, itemBytes, dataOffset }: NpyHeader,
  name: string,
  sizeBytes: number,
): void {
  const wantedBytes = dataOffset + productOf(shape) * itemBytes;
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

function shapeOf(literal: Literal | undefined): number[] | undefined {
  if (!isList(literal)) return undefined;
  const axes = literal.filter(
    (axis): axis is number => Number.isSafeInteger(axis) && Number(axis) >= 0,
  );
  return axes.length === literal.length ? axes : undefined;
}

function productOf(shape: readonly number[]): number {
  return shape.includes(0) ? 0 : shape.reduce((product, axis) => product * axis, 1);
}

function isList(literal: Literal | undefined): literal is readonly Literal[] {
  return Array.isArray(literal);
}

function isDictionary(literal: Literal | undefined): literal is Dictionary {
  return literal instanceof Map;
}
