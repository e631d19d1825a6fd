import { AbstractChainedBatch } from 'abstract-level';
import type { Bytes } from '../../schema/bytes.js';
import type { Operation, WriteOptions } from '../../store/arguments.js';

type Write = (operations: Operation[], options: WriteOptions) => Promise<void>;

/** As in classic-level, a buffer may be reused once it has been added: the batch has a copy. */
export class ChainedBatch<Database> extends AbstractChainedBatch<Database, Bytes, Bytes> {
  readonly #write: Write;
  #operations: Operation[] = [];

  constructor(database: Database, write: Write) {
    super(database);
    this.#write = write;
  }

  _put(key: Bytes, value: Bytes): void {
    this.#operations.push({ type: 'put', key: copyOf(key), value: copyOf(value) });
  }

  _del(key: Bytes): void {
    this.#operations.push({ type: 'del', key: copyOf(key) });
  }

  _clear(): void {
    this.#operations = [];
  }

  _write(options: WriteOptions): Promise<void> {
    return this.#write(this.#operations, options);
  }
}

function copyOf(bytes: Bytes): Bytes {
  return typeof bytes === 'string' ? bytes : Buffer.from(bytes);
}
