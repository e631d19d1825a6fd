import { invalidArgument } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';
import type { ItemFormat } from './format.js';
import { checkWholeRecords, type SortInputs } from './inputs.js';
import { type Preamble, PREAMBLE_SAMPLE_BYTES, preambleBytes } from './text/preamble.js';

const NOTHING: Uint8Array = new Uint8Array(0);

/** All that the first pass of a sort reads from. */
export interface SortSource {
  readonly inputs: SortInputs;
  readonly reader: InputReader;
  /** Complete once the reader has opened the last input. */
  readonly preamble: Preamble;
}

/**
 * Inputs as one stream of whole items, with one of them open at a time. It takes each input's mark
 * and the first line into the preamble, and ends a last line that lacks its terminator.
 */
export class InputReader {
  readonly name = 'the input';
  readonly #open: (name: string) => Input;
  readonly #names: string[];
  readonly #format: ItemFormat;
  readonly #preamble: Preamble;
  #current: { input: Input; position: number; isAtEnd: boolean } | undefined;
  /** Read from the current input and not yet passed on. */
  #head = NOTHING;
  /** Passed on by the inputs and not yet by this reader. */
  #peeked = NOTHING;
  #isInLine = false;

  constructor(
    { names, open }: Omit<SortInputs, 'sizeBytes'>,
    format: ItemFormat,
    preamble: Preamble,
  ) {
    this.#open = open;
    this.#names = names.toReversed();
    this.#format = format;
    this.#preamble = preamble;
  }

  /** Fills `target`, or as much as there is before the end, and returns the count. */
  async read(target: Uint8Array): Promise<number> {
    const early = this.#peeked.subarray(0, target.length);
    target.set(early);
    this.#peeked = this.#peeked.subarray(early.length);
    return early.length + (await this.#readInputs(target.subarray(early.length)));
  }

  /** The next bytes, which `read` will still give. Fewer than asked for means that no more follow. */
  async peek(bytes: number): Promise<Uint8Array> {
    if (this.#peeked.length < bytes) {
      const buffer = new Uint8Array(bytes);
      this.#peeked = buffer.subarray(0, await this.read(buffer));
    }
    return this.#peeked.subarray(0, bytes);
  }

  async #readInputs(target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length && (this.#current || (await this.#openNext()))) {
      const count = await this.#readCurrent(target.subarray(filled));
      filled += count;
      if (count > 0) this.#isInLine = target[filled - 1] !== this.#format.terminator;
      if (filled === target.length) break;
      if (this.#isInLine && this.#format.recordBytes === 0)
        target[filled++] = this.#format.terminator;
      this.#closeCurrent();
    }
    return filled;
  }

  async #readCurrent(target: Uint8Array): Promise<number> {
    const early = this.#head.subarray(0, target.length);
    target.set(early);
    this.#head = this.#head.subarray(early.length);
    const rest = target.subarray(early.length);
    const current = this.#current;
    if (!current || current.isAtEnd || rest.length === 0) return early.length;
    const count = await current.input.read(rest, current.position);
    this.#preamble.signs.note(rest.subarray(0, count), current.input.name);
    current.position += count;
    current.isAtEnd = count < rest.length;
    return early.length + count;
  }

  async #openNext(): Promise<boolean> {
    const name = this.#names.pop();
    if (name === undefined) return false;
    const input = this.#open(name);
    this.#current = { input, position: 0, isAtEnd: false };
    if (this.#format.recordBytes > 0 || this.#format.options.hasLeadingKeys) return true;
    await this.#extendHead(PREAMBLE_SAMPLE_BYTES);
    const markBytes = preambleBytes(this.#head, input.name, this.#format.terminator === 0);
    this.#head = this.#head.subarray(markBytes);
    this.#preamble.hasMark ||= markBytes > 0;
    this.#preamble.signs.noteStart(this.#head, input.name);
    if (this.#preamble.header) await this.#dropRepeatedHeader(this.#preamble.header.length);
    else if (this.#preamble.wantsHeader) await this.#takeHeader(input.name);
    return true;
  }

  async #takeHeader(name: string): Promise<void> {
    const { terminator } = this.#format;
    const { maxHeaderBytes } = this.#preamble;
    while (!this.#head.includes(terminator) && !this.#current?.isAtEnd) {
      if (this.#head.length > maxHeaderBytes) {
        throw invalidArgument(`the header of ${name} has over ${maxHeaderBytes} bytes`, {
          options: ['memory'],
          remedy: 'raise the memory budget',
        });
      }
      await this.#extendHead(2 * this.#head.length + 1);
    }
    if (this.#head.length === 0) return;
    const line = this.#head.subarray(
      0,
      this.#head.includes(terminator) ? this.#head.indexOf(terminator) : undefined,
    );
    this.#preamble.header = Buffer.concat([line, Uint8Array.of(terminator)]);
    this.#head = this.#head.subarray(line.length + 1);
  }

  /** A later input's first line is data, unless it is the header again. */
  async #dropRepeatedHeader(headerBytes: number): Promise<void> {
    // It may have a CR that the header lacks.
    await this.#extendHead(Math.max(this.#head.length, headerBytes + 1));
    const end = this.#head.indexOf(this.#format.terminator);
    if (end < 0 && !this.#current?.isAtEnd) return;
    const line = end < 0 ? this.#head : this.#head.subarray(0, end);
    if (this.#preamble.isHeader(line)) this.#head = this.#head.subarray(line.length + 1);
  }

  async #extendHead(bytes: number): Promise<void> {
    const head = new Uint8Array(bytes);
    this.#head = head.subarray(0, await this.#readCurrent(head));
  }

  #closeCurrent(): void {
    if (!this.#current) return;
    const { input, position } = this.#current;
    this.#current = undefined;
    this.#isInLine = false;
    input.close();
    checkWholeRecords(input.name, position, this.#format);
  }
}
