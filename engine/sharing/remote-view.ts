import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { invalidArgument, WearwellError } from '../../devices/error.js';
import { isUint8Array } from '../../devices/realm.js';
import type { Bytes } from '../schema/bytes.js';
import type { ByteRange } from '../store/byte-range.js';
import { Lease } from '../store/lease.js';
import type { Range } from '../store/range.js';
import type { ValueStat } from '../store/view.js';
import type { Slice } from './cursor.js';
import type { Route } from './route.js';
import type { HandleId, Listing, ViewId } from './session.js';

/** The read methods of a connection and of its snapshots: those of a store, asynchronous. */
export class RemoteView {
  readonly #route: Route;
  readonly #view: ViewId;

  /** @internal */
  constructor(route: Route, view?: ViewId) {
    this.#route = route;
    this.#view = view;
  }

  async get(key: Bytes): Promise<Buffer | undefined> {
    const id = this.#route.newId();
    const value = await this.#route.call('get', id, this.#view, key);
    return value === null ? buffer(new RemoteIterator(this.#route, id, Promise.resolve())) : value;
  }

  async getInto(key: Bytes, target: Uint8Array): Promise<number | undefined> {
    if (!isUint8Array(target)) throw invalidArgument('the target must be a Uint8Array');
    const value = await this.get(key);
    if (!value || value.length <= target.length) return value?.copy(target);
    throw new WearwellError(
      'TOO_LARGE',
      `the value has ${value.length} bytes and the target only ${target.length}`,
    );
  }

  async has(key: Bytes): Promise<boolean> {
    return (await this.stat(key)) !== undefined;
  }

  stat(key: Bytes): Promise<ValueStat | undefined> {
    return this.#route.call('stat', this.#view, key);
  }

  async getStream(key: Bytes, range?: ByteRange): Promise<Readable> {
    const id = this.#route.newId();
    const opened = this.#route.call('download', id, this.#view, key, range);
    await opened;
    const chunks = new RemoteIterator<Buffer>(this.#route, id, opened);
    return Readable.from(chunks, { objectMode: false }).on('close', () => void chunks.return());
  }

  keys(range?: Range): AsyncIterableIterator<Buffer> {
    return this.list('keys', range);
  }

  entries(range?: Range): AsyncIterableIterator<[key: Buffer, value: Buffer]> {
    return this.list('entries', range);
  }

  /** @internal */
  keyStats(range?: Range): AsyncIterableIterator<[key: Buffer, stat: ValueStat]> {
    return this.list('stats', range);
  }

  /** @internal */
  list<Item>(listing: Listing, range?: Range): AsyncIterableIterator<Item> {
    const id = this.#route.newId();
    return new RemoteIterator(
      this.#route,
      id,
      this.#route.call('list', id, this.#view, listing, range),
    );
  }
}

/** The store as it was at one moment. It lasts only as long as the owner that took it. */
export class RemoteSnapshot extends RemoteView {
  readonly #lease: Lease;

  /** @internal */
  constructor(route: Route, id: HandleId) {
    super(route, id);
    this.#lease = new Lease(this, releasing(route, id));
  }

  close(): Promise<void> {
    return Promise.resolve(this.#lease.end());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * The client's end of a cursor.
 * @internal
 */
export class RemoteIterator<Item> implements AsyncIterableIterator<Item> {
  readonly #route: Route;
  readonly #id: HandleId;
  readonly #lease: Lease;
  /** What is left of the latest slice, last first. */
  #items: Item[] = [];
  /** Each call of `next` waits for the one before it, and the first for the opening. */
  #turn: Promise<unknown>;

  constructor(route: Route, id: HandleId, opened: Promise<void>) {
    this.#route = route;
    this.#id = id;
    this.#lease = new Lease(this, releasing(route, id));
    (this.#turn = opened).catch(() => {});
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Item, undefined>> {
    const step = this.#turn.then(() => this.#step());
    this.#turn = step;
    return step;
  }

  return(): Promise<IteratorResult<Item, undefined>> {
    this.#items = [];
    this.#lease.end();
    return Promise.resolve({ done: true, value: undefined });
  }

  async #step(): Promise<IteratorResult<Item, undefined>> {
    while (this.#items.length === 0) {
      if (this.#lease.isEnded) return { done: true, value: undefined };
      const { items, isLast } = (await this.#route
        .call('next', this.#id)
        .catch((error: unknown) => {
          this.#lease.end();
          throw error;
        })) as Slice<Item>;
      this.#items = items.reverse();
      if (isLast) this.#lease.end();
    }
    return { done: false, value: this.#items.pop() as Item };
  }
}

function releasing(route: Route, id: HandleId): () => void {
  return () => route.release(id);
}
