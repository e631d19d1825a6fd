// Rounds numbers to x86's long double, in which GNU sort compares them under -g: a 64-bit
// significand and a 15-bit exponent. That decides which numbers are equal.

const EXPONENT_BIAS = 16383;
/** Of the least subnormal number. */
const LEAST_POWER = -16445;
const INFINITE_EXPONENT = 0x7fff;
/** The quick rounding is right unless a number is this near a tie, in units of the last place. */
const DOUBT = 2 ** -16;

/** (high + low) · 2^power, with `high` from 1 to 2. The two doubles hold about 106 bits. */
interface PowerOfTen {
  readonly high: number;
  readonly low: number;
  readonly power: number;
}

const powersOfTen = new Map<number, PowerOfTen>();
/** Exact, up to 10^15. */
const SMALL_POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));
const INVERSE_POWERS_OF_TWO = Float64Array.from({ length: 128 }, (_, power) => 2 ** -power);
const doubleBits = new DataView(new ArrayBuffer(8));

const bitLength = (value: bigint): number => value.toString(2).length;

/** The magnitude of a long double. Magnitudes order as (exponent, upper, lower) does. */
export class LongDouble {
  /** Biased: 0 for zero and subnormal numbers. */
  exponent = 0;
  /** The halves of the significand, as the bits of signed 32-bit integers. */
  upper = 0;
  lower = 0;

  get isZero(): boolean {
    return (this.exponent | this.upper | this.lower) === 0;
  }

  setZero(): void {
    this.exponent = this.upper = this.lower = 0;
  }

  setInfinite(): void {
    this.setZero();
    this.exponent = INFINITE_EXPONENT;
  }

  /** Becomes the nearest to numerator / denominator · 2^power. A tie goes to the even one. */
  setExactly(numerator: bigint, denominator: bigint, power: number): void {
    if (numerator === 0n) return this.setZero();
    // The quotient has at least 66 bits. The last of them also records any remainder.
    const extraBits = Math.max(0, 66 + bitLength(denominator) - bitLength(numerator));
    const scaled = numerator << BigInt(extraBits);
    const quotient = (scaled / denominator) | (scaled % denominator === 0n ? 0n : 1n);
    const topPower = bitLength(quotient) - 1 + power - extraBits;
    if (topPower < LEAST_POWER - 1) return this.setZero();
    let lastPower = Math.max(topPower - 63, LEAST_POWER);
    const dropped = BigInt(lastPower - power + extraBits);
    const isOdd = (quotient >> dropped) & 1n;
    let significand = (quotient + (1n << (dropped - 1n)) - 1n + isOdd) >> dropped;
    if (significand >> 64n) [significand, lastPower] = [significand >> 1n, lastPower + 1];
    const exponent = significand >> 63n ? lastPower + 63 + EXPONENT_BIAS : 0;
    if (exponent >= INFINITE_EXPONENT) return this.setInfinite();
    this.exponent = exponent;
    this.upper = Number(BigInt.asIntN(32, significand >> 32n));
    this.lower = Number(BigInt.asIntN(32, significand));
  }

  /**
   * Rounds the digits `first` and then `second`, times 10^decimalPower, using pairs of doubles.
   * Each part has at most 15 digits, `first` is not 0, and any digits past 30 are too small to
   * matter. Returns false if only `setExactly` can tell.
   */
  setQuickly(first: number, second: number, secondCount: number, decimalPower: number): boolean {
    const shift = SMALL_POWERS_OF_TEN[secondCount];
    const shifted = first * shift;
    const digits = shifted + second;
    const digitsError = productError(first, shift, shifted) + (second - (digits - shifted));
    const { high, low, power } = powerOfTen(decimalPower);
    const product = digits * high;
    const error = productError(digits, high, product) + digits * low + digitsError * high;
    const value = product + error;

    doubleBits.setFloat64(0, value);
    const valuePower = (doubleBits.getUint16(0) >> 4) - 1023;
    const scale = 2 ** 31 * INVERSE_POWERS_OF_TWO[valuePower];
    let upper = Math.floor(value * scale);
    const rest = (value * scale - upper + (error - (value - product)) * scale) * 2 ** 32;
    const lower = Math.floor(rest + 0.5);
    if (Math.abs(rest - lower) > 0.5 - DOUBT) return false;
    // Just below a power of two, long doubles lie twice as close.
    if (upper === 2 ** 31 && rest < -0.125) return false;
    upper += Math.floor(lower / 2 ** 32);
    const exponent = valuePower + power + EXPONENT_BIAS;
    if (upper >= 2 ** 32 || exponent <= 0 || exponent >= INFINITE_EXPONENT) return false;
    this.exponent = exponent;
    this.upper = upper | 0;
    this.lower = lower | 0;
    return true;
  }
}

/** What rounding took from `product`, which is a · b. This is Dekker's exact multiplication. */
function productError(a: number, b: number, product: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** The first 26 bits of a double. */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

function powerOfTen(decimalPower: number): PowerOfTen {
  const known = powersOfTen.get(decimalPower);
  if (known) return known;
  const magnitude = 10n ** BigInt(Math.abs(decimalPower));
  const length = bitLength(magnitude);
  const power = decimalPower < 0 ? -length : length - 1;
  // The significand, with 120 bits after the point.
  const fixed =
    decimalPower < 0 ? (1n << BigInt(120 - power)) / magnitude : magnitude << BigInt(120 - power);
  const high = Number(fixed);
  const made = { high: high / 2 ** 120, low: Number(fixed - BigInt(high)) / 2 ** 120, power };
  powersOfTen.set(decimalPower, made);
  return made;
}
