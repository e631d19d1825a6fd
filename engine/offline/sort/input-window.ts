import { DetailedError } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';

const FIRST_BUFFER_BYTES = 2 ** 20;
/** Node cannot search or read into a longer buffer. */
const MAX_BUFFER_BYTES = 2 ** 31 - 1;

/** A view that slides along an input, and grows only if what it must keep fills half of it. */
export class InputWindow {
  /** What has been read and not yet dropped. The next `slide` overwrites it. */
  bytes = Buffer.alloc(0);
  readBytes = 0;
  isAtEnd = false;
  readonly #input: Input;
  readonly #limitBytes: number;
  readonly #item: string;
  #buffer: Buffer<ArrayBuffer>;

  /** `recordBytes` is 0 for lines. */
  constructor(input: Input, limitBytes: number, recordBytes: number) {
    this.#input = input;
    this.#limitBytes = Math.min(limitBytes, MAX_BUFFER_BYTES);
    this.#item = recordBytes > 0 ? 'record' : 'line';
    if (recordBytes > this.#limitBytes && input.sizeBytes !== 0) throw this.#tooLarge();
    this.#buffer = Buffer.allocUnsafeSlow(Math.min(FIRST_BUFFER_BYTES, limitBytes));
  }

  /** Drops the first `dropBytes`, and reads on. */
  async slide(dropBytes: number): Promise<void> {
    const kept = this.bytes.subarray(dropBytes);
    if (kept.length >= this.#limitBytes) throw this.#tooLarge();
    // It grows once, so that no smaller buffers linger. The host commits only the pages in use.
    if (2 * kept.length > this.#buffer.length && this.#buffer.length < this.#limitBytes) {
      this.#buffer = Buffer.allocUnsafeSlow(this.#limitBytes);
    }
    if (dropBytes > 0 || kept.buffer !== this.#buffer.buffer) this.#buffer.set(kept);
    const free = this.#buffer.subarray(kept.length, Math.max(FIRST_BUFFER_BYTES, 2 * kept.length));
    const count = await this.#input.read(free, this.readBytes);
    this.readBytes += count;
    this.isAtEnd = count < free.length;
    this.bytes = this.#buffer.subarray(0, kept.length + count);
  }

  #tooLarge(): DetailedError {
    return new DetailedError(
      'TOO_LARGE',
      `a ${this.#item} of ${this.#input.name} and the one before it do not fit the memory budget of ` +
        `${this.#limitBytes} bytes`,
      { options: ['memory'], remedy: 'raise it' },
    );
  }
}
