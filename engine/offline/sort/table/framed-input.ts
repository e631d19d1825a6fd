import { DetailedError } from '../../../../devices/error.js';
import { nextTurn } from '../../../../devices/timers.js';
import type { Input } from '../../../io/input.js';
import { copyBytes } from './copy-bytes.js';
import type { Table } from './table.js';
import { TextWindow } from './text-window.js';

const NOTHING: Uint8Array = new Uint8Array(0);

/** One input of a table as a stream of frames. It reads nothing until it is read. */
export class FramedInput implements Input {
  readonly name: string;
  readonly sizeBytes = undefined;
  /** The rows before the first record, once something has been read. */
  headRows = 0;
  readonly #input: Input;
  readonly #table: Table;
  #window: TextWindow | undefined;
  #row = 1;
  #buffer = NOTHING;
  /** Framed and not yet passed on. */
  #waiting = NOTHING;
  #framedBytes = 0;

  constructor(input: Input, table: Table) {
    this.name = input.name;
    this.#input = input;
    this.#table = table;
  }

  /** Bytes of frames for each byte of the input, so far. */
  get growth(): number {
    if (!this.#window || this.#framedBytes === 0) return 1;
    const { readBytes, textBytes, bytes } = this.#window;
    return (this.#framedBytes / (textBytes - bytes.length)) * (textBytes / readBytes);
  }

  async read(target: Uint8Array): Promise<number> {
    let filled = 0;
    do {
      const piece = this.#waiting.subarray(0, target.length - filled);
      copyBytes(piece, target, filled);
      filled += piece.length;
      this.#waiting = this.#waiting.subarray(piece.length);
    } while (filled < target.length && (this.#waiting = await this.next()).length > 0);
    return filled;
  }

  /** Some whole frames, valid until the next call, or none at the end. */
  async next(): Promise<Uint8Array> {
    const { kernel, framer } = this.#table;
    const { chunkBytes, maxRecordBytes } = kernel;
    const window = (this.#window ??= await this.#open());
    // An input that is in memory would never let timers run.
    await nextTurn();
    for (let wanted = chunkBytes; ; wanted = Math.min(2 * wanted, maxRecordBytes)) {
      if (!window.isAtEnd && window.bytes.length < wanted) {
        await window.extend(Math.max(chunkBytes, wanted - window.bytes.length));
      }
      if (window.isAtEnd && window.bytes.length === 0) return NOTHING;
      const text = window.bytes.subarray(0, wanted);
      const isLast = window.isAtEnd && text.length === window.bytes.length;
      const framed = framer.frame(text, isLast, { file: this.name, row: this.#row });
      window.drop(framed.textBytes);
      this.#row += framed.rowCount;
      if (framed.rowCount > 0) return this.#keep(framed.frames);
      if (text.length === maxRecordBytes) throw this.#tooLong();
    }
  }

  close(): void {
    this.#table.inputBytes += this.#window?.readBytes ?? 0;
    this.#input.close();
  }

  async #open(): Promise<TextWindow> {
    const { kernel, order } = this.#table;
    const window = await TextWindow.open(this.#input, kernel.maxRecordBytes, order.encoding);
    const hasLine = window.isAtEnd || window.bytes.includes('\n') || window.bytes.includes('\r');
    if (!hasLine) throw this.#tooLong();
    this.headRows = this.#table.begin(window);
    this.#row += this.headRows;
    return window;
  }

  /** Copies frames out of the kernel, which other inputs use too. */
  #keep(frames: Uint8Array): Uint8Array {
    if (frames.length > this.#buffer.length) this.#buffer = new Uint8Array(frames.length + 4096);
    copyBytes(frames, this.#buffer, 0);
    this.#framedBytes += frames.length;
    return this.#buffer.subarray(0, frames.length);
  }

  #tooLong(): DetailedError {
    const { kernel, framer, order } = this.#table;
    return new DetailedError(
      'TOO_LARGE',
      `${framer.unit} ${this.#row} of ${this.name} is longer than ${kernel.maxRecordBytes} bytes`,
      { options: ['memory'], remedy: `${order.csv ? 'close its quote or ' : ''}raise the budget` },
    );
  }
}
