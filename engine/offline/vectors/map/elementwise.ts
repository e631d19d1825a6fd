import { invalidArgument } from '../../../../devices/error.js';
import {
  type Dtype,
  DTYPES,
  type Elements,
  holdsBigInts,
  itemBytesOf,
  kindOf,
  type Scalar,
} from '../dtypes.js';
import type { MapName } from '../names.js';
import { type Binary, notFor, operatorOf, rangeOf } from '../operators.js';

/** One function of elements, typed by NumPy's rules. */
export interface Kernel {
  /** The operands are cast to this first. */
  readonly operandDtype: Dtype;
  readonly resultDtype: Dtype;
  readonly apply: Binary;
}

const COMPARISONS: Partial<Record<MapName, Binary>> = {
  eq: (a, b) => Number(a === b),
  ne: (a, b) => Number(a !== b),
  lt: (a, b) => Number(a < b),
  le: (a, b) => Number(a <= b),
  gt: (a, b) => Number(a > b),
  ge: (a, b) => Number(a >= b),
};

export function kernelOf(name: MapName, dtype: Dtype): Kernel {
  const comparison = COMPARISONS[name];
  if (comparison) return { operandDtype: dtype, resultDtype: 'bool', apply: comparison };
  const needsFloat = (name === 'divide' || name === 'sqrt') && kindOf(dtype) !== 'f';
  const used = needsFloat ? 'float64' : dtype;
  const apply = arithmeticOf(name, used);
  if (!apply) throw notFor(name, dtype);
  return { operandDtype: used, resultDtype: used, apply };
}

function arithmeticOf(name: MapName, dtype: Dtype): Binary | undefined {
  const kind = kindOf(dtype);
  if (name === 'cast') return (a) => a;
  if (name === 'min' || name === 'max' || name === 'and' || name === 'or' || name === 'xor') {
    return operatorOf(name, dtype).combine;
  }
  if (kind === 'b') return name === 'not' ? (a) => Number(!a) : undefined;
  const isBig = holdsBigInts(dtype);
  const functions: Partial<Record<MapName, Binary>> = {
    add: operatorOf('sum', dtype).combine,
    multiply: operatorOf('product', dtype).combine,
    subtract: isBig ? (a, b) => BigInt(a) - BigInt(b) : (a, b) => Number(a) - Number(b),
    divide: (a, b) => Number(a) / Number(b),
    mod: isBig ? (a, b) => bigModulo(BigInt(a), BigInt(b)) : (a, b) => modulo(Number(a), Number(b)),
    negate: (a) => -a,
    abs: isBig ? (a) => (a < 0 ? -a : a) : (a) => Math.abs(Number(a)),
    sqrt: (a) => Math.sqrt(Number(a)),
    not: kind === 'f' ? undefined : (a) => ~a,
  };
  return functions[name];
}

/** It has the sign of the divisor. An integer array stores the NaN of a zero divisor as 0. */
function modulo(a: number, b: number): number {
  const rest = a % b;
  if (rest === 0) return b < 0 ? -0 : 0;
  return rest < 0 !== b < 0 ? rest + b : rest;
}

function bigModulo(a: bigint, b: bigint): bigint {
  return b === 0n ? 0n : ((a % b) + b) % b;
}

/** The smallest dtype that holds every element of both, or else float64. */
export function commonDtype(a: Dtype, b: Dtype): Dtype {
  return DTYPES.find((dtype) => holds(dtype, a) && holds(dtype, b)) ?? 'float64';
}

function holds(wide: Dtype, narrow: Dtype): boolean {
  if (wide === narrow || narrow === 'bool') return true;
  if (itemBytesOf(wide) <= itemBytesOf(narrow)) return false;
  return (
    kindOf(wide) === 'f' || [kindOf(wide), kindOf(wide) === 'i' && 'u'].includes(kindOf(narrow))
  );
}

const SPECIAL_FLOATS = new Map([
  ['nan', NaN],
  ['inf', Infinity],
  ['-inf', -Infinity],
  ['infinity', Infinity],
  ['-infinity', -Infinity],
]);

/** The dtype that a scalar is taken as. Where float64 gives the same results, it need not fit. */
export function scalarDtypeFor(name: MapName, dtype: Dtype): Dtype {
  if (kindOf(dtype) === 'f') return dtype;
  return name === 'divide' || (name in COMPARISONS && !holdsBigInts(dtype)) ? 'float64' : dtype;
}

/** As a Python number does, a scalar takes the vector's dtype if it is of that kind. */
export function scalarBeside(dtype: Dtype, given: number | string): [Scalar, Dtype] {
  const text = String(given).toLowerCase();
  const isFloat = kindOf(dtype) === 'f';
  if (isFloat || !/^[+-]?\d+$/.test(text)) {
    const isDecimal = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/.test(text);
    const value = isDecimal ? Number(text) : SPECIAL_FLOATS.get(text);
    if (value === undefined)
      throw invalidArgument(`the scalar must be a number, not ${given}`, { options: ['scalar'] });
    return [value, isFloat ? dtype : 'float64'];
  }
  const whole = BigInt(text);
  const used = dtype === 'bool' ? 'int64' : dtype;
  const [least, greatest] = rangeOf(used);
  if (whole < least || whole > greatest) {
    throw invalidArgument(`the scalar ${text} does not fit ${used}`, {
      options: ['scalar'],
      remedy: 'cast the vector first',
    });
  }
  return [holdsBigInts(used) ? whole : Number(whole), used];
}

/** Integers wrap, and floats are cut towards zero; NaN and the infinities become 0. */
export function cast(source: Elements, from: Dtype, target: Elements, to: Dtype): void {
  const { length } = source;
  if (to === 'bool') {
    for (let at = 0; at < length; at++) target[at] = Number(source[at]) === 0 ? 0 : 1;
  } else if (holdsBigInts(from) === holdsBigInts(to)) {
    for (let at = 0; at < length; at++) target[at] = source[at];
  } else if (holdsBigInts(to)) {
    for (let at = 0; at < length; at++) {
      const value = Number(source[at]);
      target[at] = Number.isFinite(value) ? BigInt(Math.trunc(value)) : 0n;
    }
  } else if (kindOf(to) === 'f') {
    for (let at = 0; at < length; at++) target[at] = Number(source[at]);
  } else {
    for (let at = 0; at < length; at++) target[at] = Number(BigInt.asIntN(32, BigInt(source[at])));
  }
}
