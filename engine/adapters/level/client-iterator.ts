// Level's iterator on a snapshot that another thread or process holds.
import { AbstractIterator } from 'abstract-level';
import type { Bytes } from '../../schema/bytes.js';
import type { BegunSnapshot, Connection } from '../../sharing/connection.js';
import type { Range } from '../../store/range.js';
import { abortedError, snapshotError } from './errors.js';
import { type Entry, inFormat, rangeAfterSeek, rangeOf, type ScanOptions } from './iterator.js';
import { ClientSnapshot } from './snapshot.js';
import { BYTES_PER_TURN, KEYS_PER_TURN, type Turns } from './turns.js';

type Cursor = AsyncIterator<Buffer | [key: Buffer, value: Buffer], undefined>;

export class ClientIterator<Database> extends AbstractIterator<Database, Bytes, Bytes> {
  readonly #begun: BegunSnapshot;
  readonly #options: ScanOptions;
  readonly #range: Range;
  readonly #turns: Turns;
  /** The range that is left after a seek; undefined after one that left the range. */
  #ahead: Range | undefined;
  #cursor: Cursor | undefined;

  constructor(database: Database, options: ScanOptions, connection: Connection, turns: Turns) {
    super(database, options);
    const { snapshot } = options;
    this.#options = options;
    this.#turns = turns;
    this.#ahead = this.#range = rangeOf(options);
    this.#begun = snapshot instanceof ClientSnapshot ? snapshot.begun : connection.beginSnapshot();
  }

  async _next(): Promise<Entry | undefined> {
    return (await this._nextv(1)).at(0);
  }

  async _nextv(size: number): Promise<Entry[]> {
    const entries = await this.#take(Math.min(size, KEYS_PER_TURN)).catch((error: unknown) => {
      throw snapshotError(error);
    });
    if (this.#options.signal?.aborted) throw abortedError();
    // Only the limit releases the snapshot. At the end of the range a seek may still go back.
    if (this.count + entries.length >= this.limit) this.#release();
    this.#turns.count(1 + entries.length);
    return this.#turns.deliver(entries);
  }

  _seek(target: Bytes): void {
    this.#endCursor();
    this.#ahead = rangeAfterSeek(this.#range, target);
  }

  _close(): Promise<void> {
    this.#release();
    this.#turns.count(1);
    return this.#turns.deliver(undefined);
  }

  async #take(size: number): Promise<Entry[]> {
    const entries: Entry[] = [];
    if (!this.#ahead) return entries;
    const { keyEncoding, valueEncoding } = this.#options;
    const cursor = (this.#cursor ??= this.#cursorOver(this.#ahead));
    await this.#begun.taken;
    let bytes = 0;
    while (entries.length < size && bytes < BYTES_PER_TURN) {
      const found = (await cursor.next()).value;
      if (found === undefined) break;
      // abstract-level drops a value that was not asked for, so the key can stand in for it.
      const [key, value] = Array.isArray(found) ? found : [found, found];
      entries.push([inFormat(key, keyEncoding), inFormat(value, valueEncoding)]);
      bytes += value.length;
    }
    this.#turns.count(0, bytes);
    return entries;
  }

  #cursorOver(ahead: Range): Cursor {
    const { snapshot } = this.#begun;
    const range = { ...ahead, limit: this.limit - this.count };
    return this.#options.values === false ? snapshot.keys(range) : snapshot.entries(range);
  }

  #release(): void {
    this.#endCursor();
    this.#ahead = undefined;
    if (!this.#options.snapshot) void this.#begun.snapshot.close();
  }

  #endCursor(): void {
    void this.#cursor?.return?.();
    this.#cursor = undefined;
  }
}
