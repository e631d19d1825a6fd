import { recordsOf } from '../dtypes.js';
import { SLICE_RECORDS } from '../frames.js';
import { addressOf, type Layout } from '../layout.js';

/** One bit of an index, as its weight in the source's addresses and in the target's. */
type Bit = Readonly<Record<Side, number>>;
export type Side = 'source' | 'target';

/**
 * Two layouts differ by a permutation of address bits. A tile is the records whose indices differ
 * only in some chosen bits: the low ones of both addresses, so that it is long segments on both sides.
 */
export class Tiling {
  readonly tileRecords: number;
  readonly tileCount: number;
  readonly #inner: readonly Bit[];
  /** By weight in the target, so that tiles that are one segment there come in order. */
  readonly #outer: readonly Bit[];
  /** A place in the target's tile takes the record at `#high[its high half] + #low[its low half]`. */
  readonly #low: Float64Array;
  readonly #high: Float64Array;

  constructor(source: Layout, target: Layout, spanRecords: number, roomRecords: number) {
    const bits: Bit[] = [];
    for (let index = 1; index < spanRecords; index *= 2) {
      bits.push({ source: addressOf(source, index), target: addressOf(target, index) });
    }
    const rankOf = (bit: Bit): number =>
      Math.min(bit.source / source.trackRecords, bit.target / target.trackRecords);
    bits.sort((a, b) => rankOf(a) - rankOf(b));
    // A tile that holds whole tracks on both sides gains nothing by growing past a slice.
    const wanted = Math.max(2 ** bits.filter((bit) => rankOf(bit) < 1).length, SLICE_RECORDS);
    this.#inner = bits.filter((_, at) => 2 ** (at + 1) <= Math.min(wanted, roomRecords));
    this.#outer = sortedBy('target', bits.slice(this.#inner.length));
    this.tileRecords = 2 ** this.#inner.length;
    this.tileCount = 2 ** this.#outer.length;

    const bySource = sortedBy('source', this.#inner);
    const weights = sortedBy('target', this.#inner).map((bit) => 2 ** bySource.indexOf(bit));
    const half = Math.ceil(weights.length / 2);
    this.#low = subsetSums(weights.slice(0, half));
    this.#high = subsetSums(weights.slice(half));
  }

  segmentRecords(side: Side): number {
    return 2 ** sortedBy(side, this.#inner).filter((bit, at) => bit[side] === 2 ** at).length;
  }

  /** The addresses of a tile's segments, rising. */
  segmentsOf(side: Side, tile: number): number[] {
    const isSet = (at: number): boolean => Math.floor(tile / 2 ** at) % 2 === 1;
    const base = this.#outer.reduce((sum, bit, at) => sum + (isSet(at) ? bit[side] : 0), 0);
    const segment = this.segmentRecords(side);
    const weights = sortedBy(side, this.#inner).map((bit) => bit[side]);
    return Array.from(
      subsetSums(weights.filter((weight) => weight >= segment)),
      (sum) => base + sum,
    );
  }

  /** Fills the places from `start` to `end` of the target's tile. Both are multiples of a slice or ends. */
  permute(itemBytes: number, from: Uint8Array, to: Uint8Array, start: number, end: number): void {
    const source = recordsOf(itemBytes, from);
    const target = recordsOf(itemBytes, to);
    const low = this.#low;
    for (let at = start; at < end; at += low.length) {
      const base = this.#high[at / low.length];
      for (let offset = 0; offset < low.length; offset++)
        target[at + offset] = source[base + low[offset]];
    }
  }
}

function sortedBy(side: Side, bits: readonly Bit[]): Bit[] {
  return [...bits].sort((a, b) => a[side] - b[side]);
}

/** Entry i is the sum of the weights at the set bits of i. */
function subsetSums(weights: readonly number[]): Float64Array {
  const sums = new Float64Array(2 ** weights.length);
  weights.forEach((weight, bit) => {
    for (let at = 0; at < 2 ** bit; at++) sums[2 ** bit + at] = sums[at] + weight;
  });
  return sums;
}
