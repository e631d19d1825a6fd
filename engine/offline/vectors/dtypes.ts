import type { ScalarType } from '../../formats/npy-dtype.js';

const ARRAYS = {
  bool: Uint8Array,
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
};

export type Dtype = keyof typeof ARRAYS;
export const DTYPES = Object.keys(ARRAYS).filter((name): name is Dtype => name in ARRAYS);

/** One element: a bigint for the 64-bit integers, and 0 or 1 for bool. */
export type Scalar = number | bigint;

/** A typed array of any dtype. It takes only the kind of scalar that it gives. */
export interface Elements {
  readonly length: number;
  [index: number]: Scalar;
}

interface ElementsConstructor {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Elements;
}

export function itemBytesOf(dtype: Dtype): number {
  return ARRAYS[dtype].BYTES_PER_ELEMENT;
}

/** NumPy's letter: boolean, signed, unsigned or floating. */
export function kindOf(dtype: Dtype): 'b' | 'i' | 'u' | 'f' {
  if (dtype === 'bool') return 'b';
  return dtype.startsWith('float') ? 'f' : dtype.startsWith('u') ? 'u' : 'i';
}

export function holdsBigInts(dtype: Dtype): boolean {
  return dtype === 'int64' || dtype === 'uint64';
}

/** A view of the same memory, which must be aligned. */
export function elementsOf(dtype: Dtype, bytes: Uint8Array): Elements {
  const View: ElementsConstructor = ARRAYS[dtype];
  return new View(bytes.buffer, bytes.byteOffset, bytes.length / itemBytesOf(dtype));
}

/** A view for moving records bit for bit, so that the payloads of NaNs survive. */
export function recordsOf(itemBytes: number, bytes: Uint8Array): Elements {
  const unsigned = ['uint8', 'uint16', 'uint32', 'uint64'] as const;
  return elementsOf(unsigned[Math.log2(itemBytes)], bytes);
}

/** As a .npy header has it, quotes included. */
export function descrOf(dtype: Dtype): string {
  return `'${itemBytesOf(dtype) === 1 ? '|' : '<'}${kindOf(dtype)}${itemBytesOf(dtype)}'`;
}

export function dtypeOf({ kind, itemBytes }: ScalarType): Dtype | undefined {
  return DTYPES.find((dtype) => kindOf(dtype) === kind && itemBytesOf(dtype) === itemBytes);
}

export function swapBytes(bytes: Uint8Array, itemBytes: number): void {
  const view = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (itemBytes === 2) view.swap16();
  else if (itemBytes === 4) view.swap32();
  else if (itemBytes === 8) view.swap64();
}
