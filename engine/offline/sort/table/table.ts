import { invalidArgument } from '../../../../devices/error.js';
import { UTF8_MARK } from '../text/preamble.js';
import { CsvFramer } from './csv-framer.js';
import type { Framer } from './framer.js';
import { JsonlFramer } from './jsonl-framer.js';
import { TableKernel } from './kernel.js';
import { tableKeysOf, type TableOrder } from './options.js';
import type { TextWindow, Utf16 } from './text-window.js';

/** What reading the inputs has found, and all that writing the output needs. A job saves it. */
export interface TableFacts {
  /** The mark, title and header that the output starts with, in base64 and not yet as UTF-16. */
  readonly head: string;
  readonly utf16?: Utf16;
  readonly inputBytes: number;
  readonly warnings: readonly string[];
}

/** The one table that all inputs of a sort are parts of. */
export class Table {
  readonly kernel: TableKernel;
  readonly framer: Framer;
  inputBytes = 0;
  readonly #warnings = new Map<string, string>();
  #head: Uint8Array = new Uint8Array(0);
  #hasMark = false;
  #utf16: Utf16 | undefined;
  #encoded: { file: string; encoding: string } | undefined;

  constructor(
    readonly order: TableOrder,
    memoryBytes: number,
  ) {
    const keys = tableKeysOf(order);
    this.kernel = new TableKernel(memoryBytes, keys.length);
    this.framer = new (order.csv ? CsvFramer : JsonlFramer)(
      this.kernel,
      order,
      keys,
      (kind, message) => {
        if (!this.#warnings.has(kind)) this.#warnings.set(kind, message);
      },
    );
  }

  get facts(): TableFacts {
    return {
      head: Buffer.concat([...(this.#hasMark ? [UTF8_MARK] : []), this.#head]).toString('base64'),
      utf16: this.#utf16,
      inputBytes: this.inputBytes,
      warnings: [...this.#warnings.values()],
    };
  }

  /** Takes an input's title and header off the window, and returns how many rows they were. */
  begin(window: TextWindow): number {
    if (window.readBytes === 0) return 0;
    this.#checkEncoding(window);
    const { headBytes, headRows } = this.framer.begin(window);
    if (this.#head.length === 0) this.#head = Buffer.from(window.bytes.subarray(0, headBytes));
    this.#hasMark ||= window.hasMark;
    this.#utf16 = window.utf16;
    window.drop(headBytes);
    return headRows;
  }

  #checkEncoding({ name: file, evidentEncoding: encoding = 'ASCII' }: TextWindow): void {
    const earlier = this.#encoded ?? { file, encoding };
    const both = [encoding, earlier.encoding];
    const isSubset = both.includes('ASCII') && !both.some((name) => name.startsWith('UTF-16'));
    if (encoding !== earlier.encoding && !isSubset) {
      throw invalidArgument(
        `${file} is in ${encoding}, but ${earlier.file} is in ${earlier.encoding}`,
        { remedy: 'convert one of them' },
      );
    }
    this.#encoded = earlier.encoding === 'ASCII' ? { file, encoding } : earlier;
  }
}
