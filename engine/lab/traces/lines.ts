import { invalidArgument } from '../../../devices/error.js';
import { encodingOf } from '../../formats/text.js';

const MAX_LINE_CHARS = 2 ** 16;

/** Visits each line that is not blank, trimmed, of text in UTF-8 or UTF-16 that comes in chunks. */
export class LineSplitter {
  readonly #name: string;
  readonly #visit: (line: string, number: number) => void;
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  #lineCount = 0;
  #rest = '';

  constructor(name: string, visit: (line: string, number: number) => void) {
    this.#name = name;
    this.#visit = visit;
  }

  push(chunk: Uint8Array): void {
    this.#decoder ??= new TextDecoder(encodingOf(chunk));
    this.#split(this.#decoder.decode(chunk, { stream: true }));
  }

  /** The last line need not have an end of its own. */
  end(): void {
    this.#split(`${this.#decoder?.decode() ?? ''}\n`);
  }

  #split(piece: string): void {
    const text = this.#rest + piece;
    // A last CR is held back, since its LF may be in the next piece.
    const lines = text.split(text.includes('\r') ? /\r\n|\r(?!$)|\n/ : '\n');
    this.#rest = lines.pop() ?? '';
    for (const line of lines) {
      this.#checkLength(line);
      this.#lineCount++;
      const trimmed = line.trim();
      // DOS tools end a file with Ctrl-Z.
      if (trimmed !== '' && trimmed !== '\x1a') this.#visit(trimmed, this.#lineCount);
    }
    this.#checkLength(this.#rest);
  }

  #checkLength(line: string): void {
    if (line.length <= MAX_LINE_CHARS) return;
    throw invalidArgument(
      `line ${this.#lineCount + 1} of ${this.#name} is over ${MAX_LINE_CHARS} characters long; give a trace as text, plain or gzipped`,
    );
  }
}
