// Reads numbers as spreadsheets show them: grouped, with a currency or a percent sign, and with
// any sign for minus. The kernel reads plain ones itself.
import type { DecimalMark } from './options.js';

export interface ShownNumber {
  /** The value, as in `-1234.5e0`, under each decimal mark with which the text makes sense. */
  readonly readings: Partial<Record<DecimalMark, string>>;
  readonly currency: string | undefined;
}

const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|kr\.?|zł|Kč`;
const SHOWN = new RegExp(
  String.raw`^(?<before>[-+]?) ?(?<prefix>${CURRENCY})? ?(?<inside>[-+]?)` +
    String.raw`(?<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?:[eE](?<exponent>[-+]?\d{1,7}))?` +
    String.raw`(?<after>-?) ?(?:(?<percent>%)|(?<suffix>${CURRENCY}))?$`,
  'u',
);
/** Groups of three digits, or of two before the last as in India, with one sign between them all. */
const GROUPED = /^[1-9]\d{0,2}(?:([.,' ])\d{3}(?:\1\d{3})*|,(?:\d{2},)+\d{3})$/;
/** The wide digits and signs of East Asian text. */
const FULL_WIDTH = /[\uff01-\uff5e]/g;
const INFINITY = /^([-+]?)(?:inf|infinity|∞)$/i;
/** Beyond any exponent that `SHOWN` takes. */
export const INFINITE = '1e99999999';

/** Undefined if the text is no number under either decimal mark. */
export function readShownNumber(cell: string): ShownNumber | undefined {
  const narrow = cell.replace(FULL_WIDTH, (letter) => letter.normalize('NFKC'));
  const text = narrow.replace(/\s+/g, ' ').replace(/[−–]/g, '-').replaceAll('’', "'").trim();
  const [, infiniteSign] = INFINITY.exec(text) ?? [];
  if (infiniteSign !== undefined) {
    const value = infiniteSign + INFINITE;
    return { readings: { '.': value, ',': value }, currency: undefined };
  }
  // Accountants put a negative amount in parentheses.
  const bare = text.replace(/^([^(\d]*)\((.*)\)([^)\d]*)$/, '-$1$2$3');
  const parts: Partial<Record<string, string>> | undefined = SHOWN.exec(bare)?.groups;
  if (!parts) return undefined;
  const { before = '', inside = '', after = '', digits = '', exponent = '0' } = parts;
  const sign = before + inside + after;
  const power = Number(exponent) - (parts.percent ? 2 : 0);
  const [point, comma] = (['.', ','] as const).map((mark) => {
    const plain = withoutGroups(digits, mark);
    return plain && `${sign}${plain}e${power}`;
  });
  if (sign.length > 1 || (!point && !comma)) return undefined;
  return { readings: { '.': point, ',': comma }, currency: parts.prefix ?? parts.suffix };
}

/** The mark that a number shows, if only one makes sense of it. */
export function evidentMark({ readings }: ShownNumber): DecimalMark | undefined {
  if (readings['.'] && readings[',']) return undefined;
  return readings['.'] ? '.' : ',';
}

function withoutGroups(digits: string, mark: DecimalMark): string | undefined {
  const [whole, fraction = '', ...rest] = digits.split(mark);
  if (rest.length > 0 || /\D/.test(fraction) || whole + fraction === '') return undefined;
  if (/\D/.test(whole) && !GROUPED.test(whole)) return undefined;
  return `${whole.replace(/\D/g, '')}.${fraction}`;
}
