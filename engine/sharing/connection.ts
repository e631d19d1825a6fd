// A client's side of sharing. A call goes through route.ts and link.ts to the owner's peer.ts, and
// session.ts carries it out. docs/sharing.md has the promises and the limits.
import { asWearwellError, WearwellError } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { isUint8Array } from '../../devices/realm.js';
import type { CollectionOptions } from '../api/collection-codec.js';
import type { ListedVector } from '../api/list-vectors.js';
import { type PutStreamOptions, type Store, streamArguments } from '../api/store.js';
import type { JobRequest, JobResult, JobSpec, JobType } from '../jobs/jobs.js';
import type { JobOptions, JobRecord } from '../jobs/record.js';
import { backup, type BackupItem, type BackupResult } from '../recovery/backup.js';
import type { CheckReport } from '../recovery/check.js';
import { type Bytes, bytesOf } from '../schema/bytes.js';
import type { Size } from '../schema/size.js';
import { folderOf, type PutOptions, wantsSync, type WriteOptions } from '../store/arguments.js';
import { type OpenOptions, settingsFrom } from '../store/options.js';
import type { Range } from '../store/range.js';
import { type ByteSource, readerOf } from '../store/source.js';
import type { Stats, WearProfile } from '../store/stats.js';
import { MAX_WHOLE_VALUE_BYTES } from './protocol.js';
import {
  type RemoteBatchOptions,
  RemoteCollection,
  type RemoteOperation,
  sendBatch,
} from './remote-collection.js';
import { RemoteSnapshot, RemoteView } from './remote-view.js';
import { Route } from './route.js';

/** For a holder that does not listen, such as a command that is reading the store. */
const PATIENCE_MILLIS = 5000;
const CHUNK_BYTES = 2 ** 20;

/**
 * Opens the store if nobody has it, and otherwise goes through the process that does. The options
 * are those of `open`. But for `readOnly`, they apply only while this process is the owner.
 */
export function connect(directory: string | URL, options?: OpenOptions): Promise<Connection> {
  return connectWithin(PATIENCE_MILLIS, directory, options);
}

/** @internal */
export async function connectWithin(
  patienceMillis: number,
  directory: string | URL,
  options?: OpenOptions,
): Promise<Connection> {
  settingsFrom(options);
  const route = new Route(folderOf(directory), { ...options }, patienceMillis);
  await route.open();
  return new Connection(route);
}

/** @internal */
export interface BegunSnapshot {
  readonly snapshot: RemoteSnapshot;
  /** If this fails, it says why. Reads of the snapshot say only that it is closed. */
  readonly taken: Promise<void>;
}

/** A store's methods, all asynchronous, wherever its owner is. Calls take effect in their order. */
export class Connection extends RemoteView {
  readonly jobs: RemoteJobs;
  readonly #route: Route;
  readonly #backups = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(route: Route) {
    super(route);
    this.#route = route;
    this.jobs = new RemoteJobs(route);
  }

  /** Whether this connection has the store open itself, and serves any others. */
  get isOwner(): boolean {
    return this.#route.owned !== undefined;
  }

  /** @internal */
  get ownedStore(): Store | undefined {
    return this.#route.owned?.store;
  }

  async put(key: Bytes, value: Bytes, options?: PutOptions): Promise<void> {
    const sync = wantsSync(options, 'ttl');
    if (value?.length > MAX_WHOLE_VALUE_BYTES) return this.putStream(key, value, options);
    return this.#route.call('batch', undefined, [{ type: 'put', key, value, ttl: options?.ttl }], {
      sync,
    });
  }

  async delete(key: Bytes, options?: WriteOptions): Promise<void> {
    return this.#route.call('batch', undefined, [{ type: 'del', key }], {
      sync: wantsSync(options),
    });
  }

  batch(operations: readonly RemoteOperation[], options?: RemoteBatchOptions): Promise<void> {
    return sendBatch(this.#route, operations, options);
  }

  clear(range?: Range, options?: WriteOptions): Promise<void> {
    return this.#route.call('clear', undefined, range, options);
  }

  async putStream(key: Bytes, source: ByteSource, options: PutStreamOptions = {}): Promise<void> {
    const route = this.#route;
    if (route.writer) return route.writer.putStream(key, source, options);
    const { ownKey, ...checked } = streamArguments(key, source, options);
    const isWhole = typeof source === 'string' || isUint8Array(source);
    if (isWhole && checked.tier === 'flash' && source.length <= MAX_WHOLE_VALUE_BYTES)
      return this.put(ownKey, source, { sync: checked.sync, ttl: checked.ttl });
    return upload(route, ownKey, source, checked);
  }

  collection<Value = unknown, Input = Value>(
    name: string,
    options?: CollectionOptions<Input, Value>,
  ): RemoteCollection<Value, Input> {
    return new RemoteCollection(this.#route, name, options);
  }

  async snapshot(): Promise<RemoteSnapshot> {
    const { snapshot, taken } = this.beginSnapshot();
    await taken;
    return snapshot;
  }

  /**
   * The snapshot may be read at once, since calls take effect in order.
   * @internal
   */
  beginSnapshot(): BegunSnapshot {
    const id = this.#route.newId();
    const taken = this.#route.call('snapshot', id);
    taken.catch(() => {});
    return { snapshot: new RemoteSnapshot(this.#route, id), taken };
  }

  /**
   * Reads each key as it is at one moment, whatever other connections write.
   * @internal
   */
  async readTogether<Result>(
    keys: readonly Bytes[],
    read: (view: RemoteView, key: Bytes) => Promise<Result>,
  ): Promise<Result[]> {
    const readAll = (view: RemoteView): Promise<Result[]> =>
      Promise.all(keys.map((key) => read(view, key)));
    if (keys.length <= 1) return readAll(this);
    // The release is sent right behind the reads, so any number of these calls may overlap.
    const { snapshot, taken } = this.beginSnapshot();
    const reading = Promise.all([taken, readAll(snapshot), snapshot.close()]);
    try {
      return (await reading)[1];
    } catch (error) {
      if (!(error instanceof WearwellError && error.code === 'CLOSED')) throw error;
    }
    // The owner has changed, or a value is so large that it takes further calls.
    const held = await this.snapshot();
    return readAll(held).finally(() => held.close());
  }

  stats(): Promise<Stats> {
    return this.#route.call('stats');
  }

  wearProfile(): Promise<WearProfile> {
    return this.#route.call('wearProfile');
  }

  check(): Promise<CheckReport> {
    return this.#route.call('check');
  }

  /**
   * False if the owner makes room by growing the flash or by evicting.
   * @internal
   */
  hasFixedRoom(): Promise<boolean> {
    return this.#route.call('hasFixedRoom');
  }

  /** @internal */
  vectors(): Promise<ListedVector[]> {
    return this.#route.call('vectors');
  }

  /** This process writes the copy, so the owner touches no path for it. */
  backup(directory: string | URL): Promise<BackupResult> {
    const route = this.#route;
    if (route.writer) return route.writer.backup(directory);
    const running = backup({ host: nodeHost, directory: route.directory }, directory, async () => {
      const id = route.newId();
      const original = await route.call('beginBackup', id);
      const snapshot = new RemoteSnapshot(route, id);
      return { original, snapshot, items: snapshot.list<BackupItem>('backup') };
    });
    this.#backups.add(running);
    return running.finally(() => this.#backups.delete(running));
  }

  grow(capacity: Size): Promise<void> {
    return this.#route.call('grow', capacity);
  }

  flush(): Promise<void> {
    return this.#route.call('flush');
  }

  /** Makes this connection's writes durable. If it is the owner, another connection takes over. */
  close(): Promise<void> {
    return (this.#closing ??= this.#route.close().finally(() => Promise.allSettled(this.#backups)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** A whole value is sent at once, and so keeps its place in the order of calls. */
async function upload(
  route: Route,
  key: Buffer,
  source: ByteSource,
  options: PutStreamOptions,
): Promise<void> {
  const [id, reader] = [route.newId(), readerOf(source)];
  const stored = route.call('upload', id, key, options);
  const send = (bytes?: Uint8Array): Promise<void> => route.call('chunk', id, bytes);
  function sendAll(chunk: Bytes): Promise<void>[] {
    const bytes = bytesOf(chunk, 'a chunk of a stream');
    const count = Math.ceil(bytes.length / CHUNK_BYTES);
    return Array.from({ length: count }, (_, at) =>
      send(bytes.subarray(at * CHUNK_BYTES, (at + 1) * CHUNK_BYTES)),
    );
  }
  /** A chunk fails only because the upload has, which says why. */
  async function taken(sent: Promise<void>[]): Promise<void> {
    try {
      await Promise.all(sent);
    } catch (error) {
      route.release(id);
      await stored;
      throw error;
    }
  }
  async function pump(): Promise<void> {
    if (typeof source === 'string' || isUint8Array(source))
      return taken([...sendAll(source), send()]);
    for (let step; !(step = await reader.next()).done;) await taken(sendAll(step.value));
    await taken([send()]);
  }
  try {
    await Promise.all([stored, pump()]);
  } catch (error) {
    route.release(id);
    void reader.destroy(error);
    throw asWearwellError(error, 'read the source stream');
  }
}

/** As a store's `jobs`. They run in the owner, and one is cancelled if its connection is lost. */
export class RemoteJobs {
  readonly #route: Route;

  /** @internal */
  constructor(route: Route) {
    this.#route = route;
  }

  run<Type extends JobType>(spec: JobRequest<Type>, options?: JobOptions): Promise<JobResult<Type>>;
  run(spec: JobSpec, options: JobOptions = {}): Promise<JobResult> {
    return this.#route.call('runJob', options, spec);
  }

  list(): Promise<JobRecord[]> {
    return this.#route.call('listJobs');
  }

  resume(id: number, options: JobOptions = {}): Promise<JobResult> {
    return this.#route.call('resumeJob', options, id);
  }

  cancel(id: number): Promise<void> {
    return this.#route.call('cancelJob', id);
  }
}
