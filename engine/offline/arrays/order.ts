// Decides which sort of records gives numpy.sort of an array, or refuses the array or the options.
import { invalidArgument } from '../../../devices/error.js';
import type { NpyHeader } from '../../formats/npy.js';
import type { ScalarType } from '../../formats/npy-dtype.js';
import { parseSize } from '../../schema/size.js';
import { KEY_TYPES, type KeyType, recordKeyOf } from '../sort/record-key.js';
import type { SortSpec } from '../sort/spec.js';
import { resourcesOf } from '../workspace/operation.js';
import { itemKeyOf } from './item-keys.js';
import { KeyedItems } from './keyed-items.js';

type Order = Omit<SortSpec, 'input' | 'output'>;

/** An array, or several joined end to end. It is JSON, which a job saves. */
export interface SortedArray extends Pick<NpyHeader, 'descr' | 'shape' | 'itemBytes'> {
  readonly name: string;
  readonly scalarType?: ScalarType;
}

export interface ArrayOrder {
  /** For the sort of records. */
  readonly options: Order;
  /** Absent if the items can be sorted as they are. */
  readonly keyed?: KeyedItems;
}

/** These mean the same for an array as for records. */
const SHARED_OPTIONS = new Set(
  `input output recordSize keyOffset keySize keyType reverse stable unique merge batchSize
   algorithm allocation seed memory blockSize threads`.split(/\s+/),
);
/** An array of numbers is sorted as these ask anyway. */
const NUMERIC_OPTIONS = new Set(['numeric', 'generalNumeric']);
const NUMERIC_KINDS = 'biuf';
const MAX_BUFFER_BYTES = 2 ** 19;

export function arrayOrderOf(array: SortedArray, spec: Order, isCheck = false): ArrayOrder {
  checkOptions(array, spec);
  const { name, descr, shape, itemBytes, scalarType } = array;
  const plain = { ...spec, recordSize: itemBytes };
  for (const option of NUMERIC_OPTIONS) Reflect.deleteProperty(plain, option);
  const hasKey = [spec.keyType, spec.keyOffset, spec.keySize].some((it) => it !== undefined);
  if (!scalarType && hasKey && shape.length === 1) return { options: plain };
  const key = scalarType && itemKeyOf(scalarType);
  if (!key) {
    if (scalarType || shape.length > 1)
      throw invalidArgument(`${name} has a dtype that cannot be sorted; convert it with astype`);
    throw invalidArgument(`${name} has a dtype with fields`, {
      options: ['keyOffset', 'keyType'],
      remedy: `give a key in its ${itemBytes}-byte records`,
    });
  }
  const keyType = keyTypeOf(scalarType);
  if (hasKey && !isWholeItem(spec, itemBytes, keyType)) {
    throw invalidArgument(`${name} is a .npy array of ${descr}, which that key contradicts`, {
      options: ['keyType', 'keyOffset', 'keySize'],
      remedy: 'leave the key out',
    });
  }
  // Among records −0 comes before 0. For numpy they are equal, which matters only to these.
  const needsEqualZeros = scalarType.kind === 'f' && (isCheck || spec.unique || spec.merge);
  if (keyType && shape.length === 1 && !needsEqualZeros) return { options: { ...plain, keyType } };
  const bufferBytes = Math.min(MAX_BUFFER_BYTES, resourcesOf(spec).memoryBytes / 128);
  const keyed = new KeyedItems({ shape, itemBytes, key, isReversed: !!spec.reverse, bufferBytes });
  const { recordBytes: recordSize, keyBytes: keySize } = keyed;
  return { options: { ...plain, recordSize, keySize, keyType: 'bytes' }, keyed };
}

function checkOptions({ name, shape, itemBytes, scalarType }: SortedArray, spec: Order): void {
  const isNumeric = NUMERIC_KINDS.includes(scalarType?.kind ?? '-');
  const forText = Object.entries<unknown>({ ...spec })
    .filter(([, given]) => (Array.isArray(given) ? given.length > 0 : (given ?? false) !== false))
    .map(([option]) => option)
    .filter((option) => !SHARED_OPTIONS.has(option) && !(isNumeric && NUMERIC_OPTIONS.has(option)));
  if (forText.length > 0) {
    throw invalidArgument(`${name} is a .npy array`, {
      options: forText,
      remedy: 'leave out the options for text',
    });
  }
  if (parseSize(spec.recordSize ?? itemBytes, 'recordSize') !== itemBytes) {
    throw invalidArgument(`${name} is a .npy array of ${itemBytes}-byte items`, {
      options: ['recordSize'],
      remedy: 'leave out the record size',
    });
  }
  if (shape.length === 0) throw invalidArgument(`${name} is a scalar, with no axis to sort along`);
  if (shape.length > 1 && (spec.unique || spec.merge)) {
    throw invalidArgument(`${name} has ${shape.length} axes`, {
      options: [spec.unique ? 'unique' : 'merge'],
      remedy: `flatten it to ${spec.unique ? 'drop repeats' : 'merge it'}`,
    });
  }
}

/** Undefined if no type of record key orders these items. */
function keyTypeOf({ kind, itemBytes, isBigEndian }: ScalarType): KeyType | undefined {
  if ('SaV'.includes(kind)) return 'bytes';
  const word = { b: 'uint', u: 'uint', i: 'int', f: 'float' }[kind];
  const wanted = `${word}${8 * itemBytes}${itemBytes === 1 ? '' : isBigEndian ? 'be' : 'le'}`;
  return KEY_TYPES.find((type) => type === wanted);
}

function isWholeItem(spec: Order, itemBytes: number, keyType: KeyType | undefined): boolean {
  return (spec.keyType ?? keyType) === keyType && recordKeyOf(itemBytes, spec).bytes === itemBytes;
}
