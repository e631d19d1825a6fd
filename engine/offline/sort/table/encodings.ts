// Decodes the cells of a table that may be in a legacy code page.
import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';

/** What spreadsheets save in, the likeliest first. A column's name is looked for in each. */
export const CODE_PAGES = [
  ...['windows-1252', 'windows-1250', 'windows-1251', 'macintosh', 'windows-1253', 'windows-1254'],
  ...['windows-1255', 'windows-1256', 'windows-1257', 'shift_jis', 'gbk', 'big5', 'euc-kr'],
];

/** Reads text in a named encoding, or else as UTF-8 where it is that and as `guess` where not. */
export class CellDecoder {
  /** Whether it has had to fall back on its guess. */
  hasGuessed = false;
  readonly triesUtf8: boolean;
  #decoder: TextDecoder | undefined;

  /** `isLegacy` rules UTF-8 out, since a short cell of a code page may pass for it. */
  constructor(
    readonly named: string | undefined,
    readonly guess = CODE_PAGES[0],
    isLegacy = false,
  ) {
    this.triesUtf8 = named === undefined && !isLegacy;
  }

  decode(bytes: Buffer): string {
    if (this.triesUtf8 && isUtf8(bytes)) return bytes.toString();
    this.hasGuessed = this.named === undefined;
    this.#decoder ??= new TextDecoder(this.named ?? this.guess);
    // Without `stream`, some releases of Node read windows-1252 as Latin-1.
    return this.#decoder.decode(bytes, { stream: true }) + this.#decoder.decode();
  }
}

/** The form in which names are compared: without regard to letter case or spacing. */
export function foldName(name: string): string {
  return name.normalize('NFKC').replace(/\s+/g, ' ').trim().toUpperCase();
}

/** Short, on one line and in quotes, for a message. */
export function shown(text: string, maxLength = 40): string {
  return JSON.stringify(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text);
}
