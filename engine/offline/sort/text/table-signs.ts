// Notices that text which is being sorted as plain lines is really CSV.
import type { FormatOptions } from '../format.js';
import { separatorOf } from './key-definition.js';

const QUOTE = 0x22;
const LF = 0x0a;
const CR = 0x0d;
/** Bounds the time spent on text that is full of quotes, none of them around a field. */
const MAX_QUOTES = 100_000;

/** Looks at text as it passes, and says what a plain sort will get wrong about it. */
export class TableSigns {
  readonly #isLines: boolean;
  /** Undefined if the sort has no fields that quotes could hide. */
  readonly #separator: number | undefined;
  #quotesLeft = MAX_QUOTES;
  #quoted: string | undefined;
  #unsplit: string | undefined;

  constructor(options: FormatOptions) {
    this.#isLines = !options.zeroTerminated && !options.record;
    const separator = options.separator === undefined ? undefined : separatorOf(options);
    this.#separator = this.#isLines && separator !== QUOTE ? separator : undefined;
  }

  get warnings(): string[] {
    return [this.#quoted, this.#unsplit].filter((warning) => warning !== undefined);
  }

  /** `head` is the start of an input. */
  noteStart(head: Uint8Array, name: string): void {
    if (!this.#isLines) return;
    const firstReturn = head.indexOf(CR);
    if (firstReturn < 0 || firstReturn === head.length - 1 || head.includes(LF)) return;
    this.#unsplit ??= `${name} ends its lines with CR alone, which only --csv reads as line ends`;
  }

  note(stretch: Uint8Array, name: string): void {
    if (this.#unsplit && stretch.includes(LF)) this.#unsplit = undefined;
    if (this.#separator === undefined || this.#quoted) return;
    const text = Buffer.from(stretch.buffer, stretch.byteOffset, stretch.length);
    const isEdge = (at: number): boolean =>
      at < 0 || at >= text.length || [this.#separator, LF, CR].includes(text[at]);
    for (let open = text.indexOf(QUOTE); open >= 0 && this.#quotesLeft-- > 0;) {
      let close = text.indexOf(QUOTE, open + 1);
      while (close >= 0 && text[close + 1] === QUOTE) close = text.indexOf(QUOTE, close + 2);
      if (close >= 0 && isEdge(open - 1) && isEdge(close + 1)) {
        this.#quoted = `${name} has quoted fields, whose quotes -t ignores; sort it with --csv`;
        return;
      }
      open = text.indexOf(QUOTE, open + 1);
    }
  }
}
