// Parsers for the values of flags. Each refuses bad text by saying what to give instead.
import { totalmem } from 'node:os';
import { InvalidArgumentError, Option } from 'commander';
import { type ByteRange, parseSize, type Size } from '../../engine/internal.js';
import { UsageError } from '../output/failure.js';
import { unquote } from '../output/quoting.js';

export function size(text: string): number {
  try {
    return parseSize(text, 'the value');
  } catch {
    throw new InvalidArgumentError('Give a size such as 64M, 64MiB or 67108864.');
  }
}

export function positiveSize(text: string): number {
  if (size(text) > 0) return size(text);
  throw new InvalidArgumentError('Give a size of at least one byte.');
}

/** A size, or a share of the machine's memory. A number only if it was written without a unit. */
export function budget(text: string): Size {
  if (!text.endsWith('%'))
    return /^\d+$/.test(text) ? positiveSize(text) : `${positiveSize(text)}B`;
  const percent = Number(text.slice(0, -1));
  if (!(percent > 0 && percent <= 100)) {
    throw new InvalidArgumentError('Give a share of memory above 0% and up to 100%.');
  }
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return `${Math.floor((memoryBytes * percent) / 100)}B`;
}

export function powerOfTwo(text: string): number {
  if (Number.isInteger(Math.log2(size(text)))) return size(text);
  throw new InvalidArgumentError('Give a power of two.');
}

export function wholeNumberFrom(least: number, most = Infinity): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : NaN;
    if (Number.isSafeInteger(number) && number >= least && number <= most) return number;
    const end = most === Infinity ? '' : ` to ${most}`;
    throw new InvalidArgumentError(`Give a whole number from ${least}${end}.`);
  };
}

export function decimal(text: string): number {
  if (/^\d*\.?\d+(e-?\d+)?$/i.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number such as 0.25.');
}

export function shareOrZero(text: string): number {
  if (decimal(text) <= 1) return decimal(text);
  throw new InvalidArgumentError('Give a share from 0 to 1, such as 0.25.');
}

export function share(text: string): number {
  const number = decimal(text);
  if (number > 0 && number <= 1) return number;
  throw new InvalidArgumentError('Give a share above 0 and up to 1, such as 0.8.');
}

export function shape(text: string): number[] {
  if (/^\s*\d+(\s*[x×,]\s*\d+)*\s*$/i.test(text)) return text.split(/[x×,]/i).map(Number);
  throw new InvalidArgumentError('Give the axes, such as 3000x2000 or 3000,2000.');
}

export function repeated(parse: (text: string) => string) {
  return (text: string, earlier: readonly string[] = []): string[] => [...earlier, parse(text)];
}

/** `A-B` with both ends inclusive, or `A-`. */
export function byteRange(text: string): ByteRange {
  const [, first, last] = /^([^-]+)-([^-]*)$/.exec(text) ?? [];
  if (first === undefined) throw new InvalidArgumentError('Give a range such as 0-1023 or 1M-.');
  const range = { start: size(first), end: last ? size(last) : Infinity };
  if (range.start > range.end) throw new InvalidArgumentError('Put the lower offset first.');
  return range;
}

export interface KeyFlags {
  readonly quoted?: boolean;
}

export function quotedOption(): Option {
  return new Option('--quoted', 'read keys as ls prints them, so that any bytes can be named');
}

export function keyFrom(text: string, flags: KeyFlags): Buffer {
  const key = flags.quoted ? unquote(text) : Buffer.from(text);
  if (key) return key;
  throw new UsageError(`${text} is not a quoted key; end it with " and write bytes as \\xNN`);
}

/** Refuses an empty path, as from an unset shell variable: it would mean the current folder. */
export function path(text: string): string {
  if (text === '') throw new InvalidArgumentError('Give a path that is not empty.');
  return text;
}
