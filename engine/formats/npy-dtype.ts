// Interprets the dtype in a .npy header: the size of an item, and its type if it is a plain scalar.
import { invalidArgument } from '../../devices/error.js';
import { isList, type Literal, shapeOf } from './python-literal.js';
import { lengthOf } from './shape.js';

/** A dtype without fields. */
export interface ScalarType {
  /** NumPy's letter, such as `f` for floating point. */
  readonly kind: string;
  readonly itemBytes: number;
  readonly isBigEndian: boolean;
}

/** The sizes of each kind, in bytes. Long doubles take 12 or 16, by platform. */
const SIZES = new Map([
  ['b', [1]],
  ['i', [1, 2, 4, 8]],
  ['u', [1, 2, 4, 8]],
  ['f', [2, 4, 8, 12, 16]],
  ['c', [8, 16, 24, 32]],
  ['m', [8]],
  ['M', [8]],
]);
/** Strings and raw bytes come in any number of these units. */
const UNIT_BYTES = new Map([
  ['S', 1],
  ['a', 1],
  ['V', 1],
  ['U', 4],
]);
/** NumPy writes a kind and a size. It also reads these, which are the same on every platform. */
const SYNONYMS = new Map(
  Object.entries({
    b1: ['?', 'bool'],
    i1: ['b', 'int8'],
    i2: ['h', 'int16'],
    i4: ['i', 'int32'],
    i8: ['q', 'int64'],
    u1: ['B', 'uint8'],
    u2: ['H', 'uint16'],
    u4: ['I', 'uint32'],
    u8: ['Q', 'uint64'],
    f2: ['e', 'float16'],
    f4: ['f', 'float32'],
    f8: ['d', 'float64'],
    c8: ['F', 'complex64'],
    c16: ['D', 'complex128'],
    m8: ['m', 'timedelta64'],
    M8: ['M', 'datetime64'],
  }).flatMap(([code, synonyms]) => synonyms.map((synonym) => [synonym, code])),
);
/** A byte order, a code, and a unit of time. */
const TYPE_STRING = /^([<>|=]?)(\?|[a-z]+\d*)(\[\w+\])?$/i;
const OBJECT_TYPE = /^[<>|=]?(O\d*|T\d*|object)$/;

/** Undefined unless `dtype` is a type string of a fixed size. */
export function scalarTypeOf(dtype: Literal | undefined): ScalarType | undefined {
  const [, order, given = '', timeUnit] =
    (typeof dtype === 'string' && TYPE_STRING.exec(dtype)) || [];
  const code = SYNONYMS.get(given) ?? given;
  const [kind, count] = [code.charAt(0), Number(code.slice(1))];
  const isKnown = SIZES.get(kind)?.includes(count) ?? (UNIT_BYTES.has(kind) && count >= 0);
  if (!isKnown || (timeUnit && kind.toLowerCase() !== 'm')) return undefined;
  return { kind, itemBytes: count * (UNIT_BYTES.get(kind) ?? 1), isBigEndian: order === '>' };
}

/**
 * A dtype is a type string, a dtype with a shape, or a list of fields: each a name, a dtype and
 * maybe a shape. Padding is a field.
 */
export function dtypeBytes(dtype: Literal | undefined, name: string): number {
  if (!isList(dtype)) {
    const scalar = scalarTypeOf(dtype);
    if (scalar) return scalar.itemBytes;
    throw invalidArgument(
      typeof dtype === 'string' && OBJECT_TYPE.test(dtype)
        ? `${name} is an object array, which is pickled and has no fixed item size; convert it with astype`
        : `${name} has a .npy header with an unknown dtype`,
    );
  }
  const shape = dtype.length === 2 ? subarrayShapeOf(dtype[1]) : undefined;
  if (shape) return dtypeBytes(dtype[0], name) * lengthOf(shape);
  return dtype.reduce((sum: number, field) => {
    const [, type, axes = []] = isList(field) ? field : [];
    const fieldShape = subarrayShapeOf(axes);
    return sum + dtypeBytes(fieldShape && type, name) * lengthOf(fieldShape ?? []);
  }, 0);
}

function subarrayShapeOf(axes: Literal): number[] | undefined {
  return shapeOf(typeof axes === 'number' ? [axes] : axes);
}
