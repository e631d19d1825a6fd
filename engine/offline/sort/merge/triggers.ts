import type { ItemFormat } from '../format.js';
import type { BlockStream, StreamWriter } from '../scratch.js';

/** Picks the triggers out of a run's blocks as they pass, and writes them as a small run of their own. */
export class TriggerWriter {
  readonly stream: BlockStream;
  readonly hollow: number[] = [];
  readonly #format: ItemFormat;
  readonly #writer: StreamWriter;
  /** Copies of the start of an item that has not ended yet. */
  #unfinished: Uint8Array[] = [];
  #buffer: Uint8Array | undefined;
  #filled = 0;

  constructor(format: ItemFormat, writer: StreamWriter) {
    this.#format = format;
    this.#writer = writer;
    this.stream = writer.stream;
  }

  /** `block` is about to be added to `items`. */
  async note(block: Uint8Array, items: BlockStream): Promise<void> {
    const end = this.#format.lastEnd(block, items.bytes);
    if (end === 0) {
      this.hollow.push(items.blocks.length);
    } else {
      const start = this.#format.lastEnd(block.subarray(0, end - 1), items.bytes);
      const tail = block.subarray(start, end);
      const item = start > 0 ? tail : Buffer.concat([...this.#unfinished, tail]);
      this.#unfinished = [];
      await this.#append(this.#format.triggerOf(item));
    }
    this.#unfinished.push(block.slice(end));
  }

  finish(): void {
    if (this.#buffer) this.#writer.put(this.#buffer.subarray(0, this.#filled));
    this.#buffer = undefined;
    this.#filled = 0;
  }

  async #append(trigger: Uint8Array): Promise<void> {
    while (trigger.length > 0) {
      const buffer = (this.#buffer ??= await this.#writer.acquire());
      const piece = trigger.subarray(0, buffer.length - this.#filled);
      buffer.set(piece, this.#filled);
      this.#filled += piece.length;
      trigger = trigger.subarray(piece.length);
      if (this.#filled === buffer.length) this.finish();
    }
  }
}
