// Level's iterator, with `seek` and limits, on top of a snapshot of the store.
import {
  AbstractIterator,
  type AbstractIteratorOptions,
  type AbstractSnapshot,
} from 'abstract-level';
import type { Bytes } from '../../schema/bytes.js';
import type { Range } from '../../store/range.js';
import type { Form, Snapshot } from '../../store/view.js';
import { abortedError, translating } from './errors.js';
import { BYTES_PER_TURN, KEYS_PER_TURN, type Turns } from './turns.js';

/** The forms in which abstract-level hands over keys and values, and wants them back. */
export type Format = 'buffer' | 'view' | 'utf8';

export interface ScanOptions extends AbstractIteratorOptions<Bytes, Bytes> {
  readonly keyEncoding: Format;
  readonly valueEncoding: Format;
}

export type Entry = [key: Bytes, value: Bytes];

export interface ReadOptions {
  readonly valueEncoding: Format;
  readonly snapshot?: AbstractSnapshot;
}

export function inFormat(bytes: Buffer, format: Format): Bytes {
  return format === 'utf8' ? bytes.toString() : bytes;
}

function formOf(format: Format): Form {
  return format === 'utf8' ? 'text' : 'buffer';
}

/**
 * Level's inclusive bounds override its exclusive ones, where the store would apply both. The
 * bounds are copies, since an iterator first needs them after its caller has moved on.
 */
export function rangeOf({ gt, gte, lt, lte, reverse }: Range): Range {
  const copy = (bound?: Bytes): Buffer | undefined =>
    bound === undefined ? undefined : Buffer.from(bound);
  return {
    ...(gte === undefined ? { gt: copy(gt) } : { gte: copy(gte) }),
    ...(lte === undefined ? { lt: copy(lt) } : { lte: copy(lte) }),
    reverse: Boolean(reverse),
  };
}

export class LevelIterator<Database> extends AbstractIterator<Database, Bytes, Bytes> {
  readonly #view: Snapshot;
  readonly #options: ScanOptions;
  readonly #range: Range;
  readonly #turns: Turns;
  /** The range that is left after a seek; undefined after one that left the range. */
  #ahead: Range | undefined;
  #cursor: Iterator<Bytes | Entry, undefined> | undefined;
  /** How many more entries the limit allows. A seek does not renew it. */
  #remaining: number;

  /** It closes `view` unless that belongs to an explicit snapshot. */
  constructor(database: Database, options: ScanOptions, view: Snapshot, turns: Turns) {
    super(database, options);
    this.#options = options;
    this.#turns = turns;
    this.#ahead = this.#range = rangeOf(options);
    const reading = options.values === false ? 'keys' : 'values';
    this.#view = options.snapshot ? view : view.narrowTo(this.#range, reading);
    this.#remaining = this.limit;
    if (this.#remaining === 0) this.#release();
  }

  async _next(): Promise<Entry | undefined> {
    if (this.#turns.isDue || this.#options.signal) await this.#pause();
    return translating(() => this.#step());
  }

  async _nextv(size: number): Promise<Entry[]> {
    if (this.#turns.isDue || this.#options.signal) await this.#pause();
    const entries: Entry[] = [];
    translating(() => {
      for (
        let bytes = 0;
        entries.length < Math.min(size, KEYS_PER_TURN) && bytes < BYTES_PER_TURN;
      ) {
        const entry = this.#step();
        if (!entry) break;
        entries.push(entry);
        bytes += entry[1].length;
      }
    });
    return entries;
  }

  _seek(given: Bytes): void {
    this.#endCursor();
    this.#ahead = rangeAfterSeek(this.#range, given);
  }

  _close(): Promise<void> {
    this.#release();
    this.#turns.count(1);
    return this.#turns.deliver(undefined);
  }

  /** Yields, then throws if aborted, so that an abort just after `next()` still fails that call. */
  async #pause(): Promise<void> {
    await this.#turns.deliver(undefined);
    if (this.#options.signal?.aborted) throw abortedError();
  }

  #step(): Entry | undefined {
    this.#turns.count(1);
    if (!this.#ahead || this.#remaining === 0) return undefined;
    this.#cursor ??= this.#cursorOver(this.#ahead);
    const found = this.#cursor.next().value;
    if (found === undefined) return undefined;
    // Only the limit releases the view. At the end of the range a seek may still go back.
    if (--this.#remaining === 0) this.#release();
    // abstract-level drops a value that was not asked for, so the key can stand in for it.
    if (!Array.isArray(found)) return [found, found];
    this.#turns.count(0, found[1].length);
    return found;
  }

  #cursorOver(range: Range): Iterator<Bytes | Entry, undefined> {
    const { keys, values, keyEncoding, valueEncoding } = this.#options;
    const keyForm = keys === false ? 'buffer' : formOf(keyEncoding);
    return values === false
      ? this.#view.keysAs(range, keyForm)
      : this.#view.entriesAs(range, keyForm, formOf(valueEncoding));
  }

  #release(): void {
    this.#endCursor();
    if (!this.#options.snapshot) this.#view.close();
  }

  #endCursor(): void {
    this.#cursor?.return?.();
    this.#cursor = undefined;
  }
}

/** What is left of a range from a key on; undefined if the key is outside it. */
export function rangeAfterSeek(range: Range, key: Bytes): Range | undefined {
  const target = Buffer.from(key);
  if (!isWithin(target, range)) return undefined;
  return { ...range, ...(range.reverse ? { lte: target } : { gte: target }) };
}

function isWithin(key: Buffer, { gt, gte, lt, lte }: Range): boolean {
  const holds = (bound: Bytes | undefined, test: (order: number) => boolean): boolean =>
    bound === undefined || test(key.compare(Buffer.from(bound)));
  return (
    holds(gt, (order) => order > 0) &&
    holds(gte, (order) => order >= 0) &&
    holds(lt, (order) => order < 0) &&
    holds(lte, (order) => order <= 0)
  );
}
