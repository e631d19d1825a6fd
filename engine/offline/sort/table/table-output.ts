import { TextDecoder } from 'node:util';
import type { Output } from '../../workspace/workspace.js';
import type { TableKernel } from './kernel.js';
import type { TableFacts } from './table.js';
import type { Utf16 } from './text-window.js';

/** Takes sorted frames in order, and writes the table's head and then their records. */
export class TableOutput implements Output {
  readonly name: string;
  readonly isSeekable = false;
  readonly #output: Output;
  readonly #kernel: TableKernel;
  readonly #facts: () => TableFacts;
  readonly #decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  #utf16: Utf16 | undefined;
  #position = 0;
  #headWritten: Promise<void> | undefined;

  /** `facts` is called at the first write, when every input has been opened. */
  constructor(output: Output, kernel: TableKernel, facts: () => TableFacts) {
    this.name = output.name;
    this.#output = output;
    this.#kernel = kernel;
    this.#facts = facts;
  }

  /** Overwrites `frames` with their records. */
  async write(frames: Uint8Array): Promise<void> {
    const writes = [this.writeHead(), this.#append(this.#kernel.unframe(frames))];
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }

  /** Does nothing more after the first call. */
  writeHead(): Promise<void> {
    if (this.#headWritten) return this.#headWritten;
    const { head, utf16 } = this.#facts();
    this.#utf16 = utf16;
    return (this.#headWritten = this.#append(Buffer.from(head, 'base64')));
  }

  async #append(text: Uint8Array): Promise<void> {
    const bytes = this.#utf16 ? this.#toUtf16(text) : text;
    const position = this.#position;
    this.#position += bytes.length;
    if (bytes.length > 0) await this.#output.write(bytes, position);
  }

  #toUtf16(text: Uint8Array): Uint8Array {
    const units = Buffer.from(this.#decoder.decode(text, { stream: true }), 'utf16le');
    return this.#utf16 === 'utf-16be' ? units.swap16() : units;
  }
}
