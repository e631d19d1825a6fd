import * as z from 'zod';
import { invalidArgument } from '../../../devices/error.js';
import { type Dtype, holdsBigInts, itemBytesOf, kindOf, type Scalar } from './dtypes.js';
import { OPERATOR_NAMES, type OperatorName } from './names.js';

/** Any associative function. Each result is stored as the vector's dtype before it is used again. */
export interface Operator {
  /** `earlier` always stands for lower indices, so the function need not be commutative. */
  combine(this: void, earlier: Scalar, later: Scalar): Scalar;
  readonly identity: Scalar;
}

export type Binary = Operator['combine'];

export const operatorSchema = z.union(
  [
    z.enum(OPERATOR_NAMES),
    z.object({
      combine: z.custom<Binary>((given) => typeof given === 'function'),
      identity: z.custom<Scalar>((given) => ['number', 'bigint'].includes(typeof given)),
    }),
  ],
  `expected one of ${OPERATOR_NAMES.join(', ')}, or { combine, identity }`,
);

const ON_NUMBERS: Record<OperatorName, Binary> = {
  sum: (a, b) => Number(a) + Number(b),
  product: (a, b) => Number(a) * Number(b),
  min: (a, b) => Math.min(Number(a), Number(b)),
  max: (a, b) => Math.max(Number(a), Number(b)),
  and: (a, b) => Number(a) & Number(b),
  or: (a, b) => Number(a) | Number(b),
  xor: (a, b) => Number(a) ^ Number(b),
};

const ON_BIGINTS: Record<OperatorName, Binary> = {
  sum: (a, b) => BigInt(a) + BigInt(b),
  product: (a, b) => BigInt(a) * BigInt(b),
  min: (a, b) => (b < a ? b : a),
  max: (a, b) => (b > a ? b : a),
  and: (a, b) => BigInt(a) & BigInt(b),
  or: (a, b) => BigInt(a) | BigInt(b),
  xor: (a, b) => BigInt(a) ^ BigInt(b),
};

export function operatorOf(given: OperatorName | Operator, dtype: Dtype): Operator {
  const { combine, identity } = typeof given === 'string' ? builtIn(given, dtype) : given;
  if (kindOf(dtype) !== 'f' && !Number.isInteger(Number(identity))) {
    throw invalidArgument(`the identity for ${dtype} must be a whole number, not ${identity}`);
  }
  return { combine, identity: holdsBigInts(dtype) ? BigInt(identity) : Number(identity) };
}

/** The least and the greatest element. */
export function rangeOf(dtype: Dtype): [Scalar, Scalar] {
  const count = 1n << BigInt(8 * itemBytesOf(dtype));
  const kind = kindOf(dtype);
  if (kind === 'f') return [-Infinity, Infinity];
  if (kind === 'b') return [0, 1];
  return kind === 'u' ? [0n, count - 1n] : [-count / 2n, count / 2n - 1n];
}

export function notFor(name: string, dtype: Dtype): Error {
  return invalidArgument(`${name} is not defined for ${dtype}; cast the vector first, with map`);
}

function builtIn(name: OperatorName, dtype: Dtype): Operator {
  const kind = kindOf(dtype);
  const refused = kind === 'f' ? ['and', 'or', 'xor'] : kind === 'b' ? ['sum', 'product'] : [];
  if (refused.includes(name)) throw notFor(name, dtype);
  const [least, greatest] = rangeOf(dtype);
  const ones = kind === 'i' ? -1 : greatest;
  const identity = { sum: 0, product: 1, min: greatest, max: least, and: ones, or: 0, xor: 0 }[
    name
  ];
  if (holdsBigInts(dtype)) return { combine: ON_BIGINTS[name], identity };
  // A product of 32-bit integers can pass 2^53, and a double would drop the bits that count.
  if (name === 'product' && kind !== 'f') {
    return { combine: (a, b) => Math.imul(Number(a), Number(b)), identity };
  }
  return { combine: ON_NUMBERS[name], identity };
}
