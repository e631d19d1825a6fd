// The order of text lines. It compiles GNU sort's options into a comparison, and into an encoding
// of keys that the kernels can compare as plain bytes.
import { keysOf, type LineOrderOptions, saltOf, separatorOf } from './key-definition.js';
import { compareBytes, type CompareRanges, LineKey, type TextKernel } from './line-key.js';

export type { LineOrderOptions } from './key-definition.js';

/** The order of `LC_ALL=C sort`. A line's range leaves out its terminator. */
export interface LineOrder {
  /** The order is that of the lines' bytes, backwards if `isReversed`. */
  readonly isWholeLine: boolean;
  /** Whether whole lines compare backwards, as the order or as its last resort. */
  readonly isReversed: boolean;
  /** Lines with equal keys are ordered by their bytes. Never so if `isWholeLine`. */
  readonly hasLastResort: boolean;
  /** The full order, with every reversal and the last resort. */
  readonly compare: CompareRanges;
  /** The most that `encodeKey` writes for a line of this length. */
  maxKeyBytes(lineBytes: number): number;
  /**
   * Writes the line's keys at `at`, and returns where they end. Encodings order bytewise as the
   * keys do, reversals included, and none is a prefix of another. The last resort is left out.
   * With a `kernel`, both `line` and `target` must be the whole of its memory.
   */
  encodeKey(
    line: Uint8Array,
    start: number,
    end: number,
    target: Uint8Array,
    at: number,
    kernel?: TextKernel,
  ): number;
}

export function compileLineOrder(options: LineOrderOptions): LineOrder {
  const separator = separatorOf(options);
  const definitions = keysOf(options);
  const isWholeLine = definitions.length === 0;
  const isReversed = options.reverse === true;
  const hasLastResort = !isWholeLine && !options.stable && !options.unique;
  const keys = (isWholeLine ? keysOf({ keys: ['1'], reverse: isReversed }) : definitions).map(
    (definition) => new LineKey(definition, separator, () => saltOf(options)),
  );
  const compareLines: CompareRanges = isReversed
    ? (a, aStart, aEnd, b, bStart, bEnd) => compareBytes(b, bStart, bEnd, a, aStart, aEnd)
    : compareBytes;
  const compareKeys: CompareRanges = (a, aStart, aEnd, b, bStart, bEnd) => {
    for (let index = 0; index < keys.length; index++) {
      const order = keys[index].compare(a, aStart, aEnd, b, bStart, bEnd);
      if (order !== 0) return order;
    }
    return hasLastResort ? compareLines(a, aStart, aEnd, b, bStart, bEnd) : 0;
  };
  return {
    isWholeLine,
    isReversed,
    hasLastResort,
    compare: isWholeLine ? compareLines : compareKeys,
    maxKeyBytes(lineBytes) {
      let bytes = 0;
      for (let index = 0; index < keys.length; index++) {
        bytes += keys[index].maxEncodedBytes(lineBytes);
      }
      return bytes;
    },
    encodeKey(line, start, end, target, at, kernel) {
      for (let index = 0; index < keys.length; index++) {
        at = keys[index].encode(line, start, end, target, at, kernel);
      }
      return at;
    },
  };
}
