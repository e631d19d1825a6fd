import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { WearwellError } from '../../../../devices/error.js';
import type { Input } from '../../../io/input.js';
import { unsortable, UTF8_MARK, wideEncodingOf } from '../text/preamble.js';

export type Utf16 = 'utf-16le' | 'utf-16be';

export const LEGACY = 'a legacy code page';

const SAMPLE_BYTES = 2 ** 16;
const LF = 0x0a;
const CR = 0x0d;

/**
 * The unread text of an input, in bytes that agree with ASCII: UTF-16 is turned into UTF-8, and all
 * else stays as it is. The last line is given a line end if it lacks one.
 */
export class TextWindow {
  /** The next `extend` overwrites it. */
  bytes = Buffer.alloc(0);
  isAtEnd = false;
  /** Of the input, and of the text that it has given. */
  readBytes = 0;
  textBytes = 0;
  utf16: Utf16 | undefined;
  /** Whether the input began with a byte-order mark, which `bytes` leaves out. */
  hasMark = false;
  readonly #input: Input;
  #buffer = Buffer.alloc(0);
  #decoder: TextDecoder | undefined;
  #lineEnd = '\n';

  private constructor(input: Input) {
    this.#input = input;
  }

  /** Reads the start of the input: whole lines, unless the first is over `maxLineBytes`. */
  static async open(input: Input, maxLineBytes: number, encoding?: string): Promise<TextWindow> {
    const window = new TextWindow(input);
    await window.#read(SAMPLE_BYTES);
    window.#findEncoding(encoding);
    const hasLine = (): boolean => window.bytes.includes(LF) || window.bytes.includes(CR);
    while (!window.isAtEnd && !hasLine() && window.bytes.length < maxLineBytes) {
      await window.extend(window.bytes.length);
    }
    // Quoted line breaks are passed over, as they often differ from those between records.
    const unquoted = window.bytes.toString('latin1').replace(/"[^"]*"/g, '');
    window.#lineEnd = /\r?\r\n|\n|\r/.exec(unquoted)?.[0] ?? '\n';
    window.#endLastLine();
    return window;
  }

  get name(): string {
    return this.#input.name;
  }

  /** What the text in the window is in, or undefined if it is ASCII, which suits all but UTF-16. */
  get evidentEncoding(): string | undefined {
    if (this.utf16) return this.utf16.toUpperCase();
    if (this.hasMark) return 'UTF-8';
    const lines = this.bytes.subarray(0, this.bytes.findLastIndex((byte) => byte < 0x80) + 1);
    if (isAscii(lines)) return undefined;
    return isUtf8(lines) ? 'UTF-8' : LEGACY;
  }

  drop(count: number): void {
    this.bytes = this.bytes.subarray(count);
  }

  /** Reads about `count` more bytes. */
  async extend(count: number): Promise<void> {
    const keptBytes = this.bytes.length;
    await this.#read(count);
    this.#transcodeFrom(keptBytes);
    this.#endLastLine();
  }

  async #read(count: number): Promise<void> {
    const target = this.#makeRoom(count);
    const filled = await this.#input.read(target, this.readBytes);
    this.readBytes += filled;
    this.isAtEnd = filled < count;
    this.bytes = this.#buffer.subarray(0, this.bytes.length + filled);
  }

  #findEncoding(label: string | undefined): void {
    const named = label && new TextDecoder(label).encoding;
    const wide = wideEncodingOf(this.bytes);
    if (wide?.name.startsWith('UTF-32')) throw unsortable(this.name, wide);
    const encoding = wide?.name.toLowerCase() ?? named;
    if (encoding === 'utf-16le' || encoding === 'utf-16be') {
      this.utf16 = encoding;
      this.#decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    }
    this.#transcodeFrom(0);
    this.hasMark = this.bytes.subarray(0, UTF8_MARK.length).equals(UTF8_MARK);
    if (this.hasMark) this.drop(UTF8_MARK.length);
  }

  #transcodeFrom(start: number): void {
    if (this.#decoder) {
      const text = this.#decode(this.#decoder, this.bytes.subarray(start));
      this.bytes = this.bytes.subarray(0, start);
      this.#append(text);
    }
    this.textBytes += this.bytes.length - start;
  }

  #decode(decoder: TextDecoder, units: Uint8Array): string {
    try {
      return decoder.decode(units, { stream: !this.isAtEnd });
    } catch (cause) {
      const message = `${this.name} is UTF-16 text with a broken character`;
      throw new WearwellError('UNSUPPORTED_FORMAT', message, { cause });
    }
  }

  #endLastLine(): void {
    const last = this.bytes.at(-1) ?? LF;
    if (this.isAtEnd && last !== LF && last !== CR) this.#append(this.#lineEnd);
  }

  #append(text: string): void {
    const count = this.#makeRoom(Buffer.byteLength(text)).write(text);
    this.bytes = this.#buffer.subarray(0, this.bytes.length + count);
  }

  /** Moves the text to the front of the buffer, and returns `count` bytes after it. */
  #makeRoom(count: number): Buffer {
    const { length } = this.bytes;
    if (length + count > this.#buffer.length) {
      this.#buffer = Buffer.allocUnsafeSlow(Math.ceil(1.25 * (length + count)));
    }
    this.#buffer.set(this.bytes);
    this.bytes = this.#buffer.subarray(0, length);
    return this.#buffer.subarray(length, length + count);
  }
}
