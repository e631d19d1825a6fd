import filesizeParser from 'filesize-parser';
import { invalidOption } from '../../devices/error.js';

/** Bytes, or text such as `'64M'` or `'1.5GiB'`. Every unit is a power of 1024. */
export type Size = number | string;

const SIZE_PATTERN = /^(\d+(?:\.\d+)?) ?(?:([kmgtp])(?:i?b)?|b)?$/i;

/** `name` is the option that gave the size, for the error. */
export function parseSize(size: Size, name: string): number {
  const bytes = typeof size === 'number' ? size : parseText(size.trim());
  if (Number.isSafeInteger(bytes) && bytes >= 0) return bytes;
  throw invalidOption(
    name,
    `must be a size such as 64M, 64MiB or 67108864, not ${JSON.stringify(String(size))}`,
  );
}

/** filesize-parser reads a lower-case b as bits, so every unit is respelled as KiB, MiB and so on. */
function parseText(text: string): number {
  const [, amount, prefix] = SIZE_PATTERN.exec(text) ?? [];
  if (amount === undefined) return NaN;
  return prefix ? filesizeParser(`${amount}${prefix.toUpperCase()}iB`) : Number(amount);
}
