import type { Bytes } from '../../schema/bytes.js';
import type { Connection } from '../../sharing/connection.js';
import type { RemoteView } from '../../sharing/remote-view.js';
import type { Operation, WriteOptions } from '../../store/arguments.js';
import type { Range } from '../../store/range.js';
import { PendingCalls } from '../pending-calls.js';
import { levelError, snapshotError } from './errors.js';
import { inFormat, type ReadOptions } from './iterator.js';
import { ClientSnapshot } from './snapshot.js';
import type { Turns } from './turns.js';

/**
 * Level's reads and writes on a store that another thread or process opened first. Reads count
 * their work in `turns`, because a connection that takes the store over answers at once.
 */
export class Client {
  readonly #turns: Turns;
  readonly #pending = new PendingCalls();

  constructor(
    readonly connection: Connection,
    turns: Turns,
  ) {
    this.#turns = turns;
  }

  getMany(keys: Bytes[], options: ReadOptions): Promise<(Bytes | undefined)[]> {
    return this.#read(keys, options, async (view, key) => {
      const value = await view.get(key);
      this.#turns.count(0, value?.length);
      return value && inFormat(value, options.valueEncoding);
    });
  }

  hasMany(keys: Bytes[], options: ReadOptions): Promise<boolean[]> {
    return this.#read(keys, options, (view, key) => view.has(key));
  }

  /** The bytes of the keys and values in a range. */
  sizeOf(range: Range): Promise<number> {
    return this.#answer(levelError, async () => {
      let bytes = 0;
      for await (const [key, { size }] of this.connection.keyStats(range)) {
        bytes += key.length + size;
        this.#turns.count(1);
        if (this.#turns.isDue) await this.#turns.wait();
      }
      return bytes;
    });
  }

  put(key: Bytes, value: Bytes, how: WriteOptions): Promise<void> {
    return this.#pending.add(this.connection.put(key, value, how));
  }

  delete(key: Bytes, how: WriteOptions): Promise<void> {
    return this.#pending.add(this.connection.delete(key, how));
  }

  batch(operations: Operation[], how: WriteOptions): Promise<void> {
    // Level's operations also carry sublevels and their callers' options, which cannot travel.
    const plain = operations.map((given): Operation =>
      given.type === 'put'
        ? { type: 'put', key: given.key, value: given.value }
        : { type: 'del', key: given.key },
    );
    return this.#pending.add(this.connection.batch(plain, how));
  }

  clear(range: Range, { snapshot }: ReadOptions, how: WriteOptions): Promise<void> {
    if (!(snapshot instanceof ClientSnapshot))
      return this.#pending.add(this.connection.clear(range, how));
    return this.#answer(snapshotError, async () => {
      await snapshot.begun.taken;
      const operations: Operation[] = [];
      for await (const key of snapshot.begun.snapshot.keys(range))
        operations.push({ type: 'del', key });
      await this.connection.batch(operations, how);
    });
  }

  /** As in classic-level, calls under way finish first. */
  async close(): Promise<void> {
    await this.#pending.settled();
    await this.connection.close();
  }

  #read<Result>(
    keys: Bytes[],
    { snapshot }: ReadOptions,
    read: (view: RemoteView, key: Bytes) => Promise<Result>,
  ): Promise<Result[]> {
    this.#turns.count(keys.length);
    if (!(snapshot instanceof ClientSnapshot))
      return this.#answer(levelError, () => this.connection.readTogether(keys, read));
    return this.#answer(snapshotError, async () => {
      const { snapshot: view, taken } = snapshot.begun;
      const [, ...results] = await Promise.all([taken, ...keys.map((key) => read(view, key))]);
      return results;
    });
  }

  async #answer<Result>(
    translate: (error: unknown) => unknown,
    work: () => Promise<Result>,
  ): Promise<Result> {
    try {
      return await this.#turns.deliver(await this.#pending.add(work()));
    } catch (error) {
      throw translate(error);
    }
  }
}
