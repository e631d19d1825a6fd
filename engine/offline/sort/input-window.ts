import { DetailedError } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';

const FIRST_BUFFER_BYTES = 2 ** 20;

/** A view that slides along an input, and grows only if what it must keep fills half of it. */
export class InputWindow {
  /** What has been read and not yet dropped. The next `slide` overwrites it. */
  bytes = Buffer.alloc(0);
  readBytes = 0;
  isAtEnd = false;
  readonly #input: Input;
  readonly #limitBytes: number;
  #buffer: Buffer<ArrayBuffer>;

  constructor(input: Input, limitBytes: number) {
    this.#input = input;
    this.#limitBytes = limitBytes;
    this.#buffer = Buffer.allocUnsafeSlow(Math.min(FIRST_BUFFER_BYTES, limitBytes));
  }

  /** Drops the first `dropBytes`, and reads on. */
  async slide(dropBytes: number): Promise<void> {
    const kept = this.bytes.subarray(dropBytes);
    if (kept.length >= this.#limitBytes) {
      throw new DetailedError(
        'TOO_LARGE',
        `two neighbours in ${this.#input.name} do not fit the memory budget of ` +
          `${this.#limitBytes} bytes`,
        { options: ['memory'], remedy: 'raise it' },
      );
    }
    if (2 * kept.length > this.#buffer.length) {
      this.#buffer = Buffer.allocUnsafeSlow(Math.min(2 * this.#buffer.length, this.#limitBytes));
    }
    this.#buffer.set(kept);
    const free = this.#buffer.subarray(kept.length);
    const count = await this.#input.read(free, this.readBytes);
    this.readBytes += count;
    this.isAtEnd = count < free.length;
    this.bytes = this.#buffer.subarray(0, kept.length + count);
  }
}
