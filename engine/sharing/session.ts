import { invalidArgument, WearwellError } from '../../devices/error.js';
import type { BatchOperation, BatchOptions } from '../api/collection.js';
import { vectorsIn } from '../api/list-vectors.js';
import type { NaturalKey } from '../api/natural-keys.js';
import type { PutStreamOptions, Store } from '../api/store.js';
import type { JobSpec } from '../jobs/jobs.js';
import type { JobOptions } from '../jobs/record.js';
import { backupItems, originalOf } from '../recovery/backup.js';
import type { Bytes } from '../schema/bytes.js';
import type { Size } from '../schema/size.js';
import type { WriteOptions } from '../store/arguments.js';
import type { ByteRange } from '../store/byte-range.js';
import type { Core } from '../store/core.js';
import type { Range } from '../store/range.js';
import { Snapshot, type View } from '../store/view.js';
import { Cursor } from './cursor.js';
import { MAX_WHOLE_VALUE_BYTES } from './protocol.js';
import { Upload } from './upload.js';

/** A store that this process has open. */
export interface Owned {
  readonly store: Store;
  readonly core: Core;
}

/** Names a snapshot, a cursor or an upload. The client chooses it, and never uses one twice. */
export type HandleId = number;
/** What a read is of: the store itself, or a snapshot. */
export type ViewId = HandleId | undefined;
/** What a cursor gives for each key: itself, `[key, value]`, `[key, stat]`, or what a backup needs. */
export type Listing = 'keys' | 'entries' | 'stats' | 'backup';

/** A check in a collection names it. */
export interface SentCheck {
  readonly key: Bytes | NaturalKey;
  readonly value?: unknown;
  readonly collection?: string;
}

/** Numbers a write among its client's, so that one which is sent again is applied only once. */
export interface Ticket {
  readonly client: number;
  readonly serial: number;
  isApplied?: boolean;
}

export const WRITES = ['batch', 'clear'] as const;
export const JOB_STARTS = ['runJob', 'resumeJob'] as const;
/** These have effects that no receipt records, so they are never sent twice. */
export const UNREPEATABLE: readonly Method[] = [...JOB_STARTS, 'upload'];

export function isAmong(methods: readonly string[], method: string): boolean {
  return methods.includes(method);
}
const MAX_HANDLES = 256;

export type Methods = Session['methods'];
export type Method = keyof Methods;

/**
 * What one client may do to a store, and what it holds there. The arguments come from another
 * process, so the store checks them as it would a caller's. No method takes a path.
 */
export class Session {
  readonly #store: Store;
  readonly #core: Core;
  readonly #isReadOnly: boolean;
  readonly #handles = new Map<HandleId, Snapshot | Cursor | Upload>();

  constructor({ store, core }: Owned, isReadOnly: boolean) {
    this.#store = store;
    this.#core = core;
    this.#isReadOnly = isReadOnly;
  }

  readonly methods = {
    /** A value too large for a message becomes a download under `id`, and the result is `null`. */
    get: (id: HandleId, view: ViewId, key: Bytes) => {
      const source = this.#view(view);
      if ((source.stat(key)?.size ?? 0) <= MAX_WHOLE_VALUE_BYTES) return source.get(key);
      this.#hold(id, () => new Cursor(source.getStream(key)));
      return null;
    },
    stat: (view: ViewId, key: Bytes) => this.#view(view).stat(key),

    snapshot: (id: HandleId) => this.#hold(id, () => this.#store.snapshot()),
    list: (id: HandleId, view: ViewId, listing: Listing, range?: Range) =>
      this.#hold(id, () => new Cursor(listed(this.#view(view), listing, range))),
    download: (id: HandleId, view: ViewId, key: Bytes, range?: ByteRange) =>
      this.#hold(id, () => new Cursor(this.#view(view).getStream(key, range))),
    next: (id: HandleId) => this.#held(id, Cursor).next(),
    release: (id: HandleId) => this.#release(id),

    batch: (
      ticket: Ticket | undefined,
      operations: readonly BatchOperation[],
      options?: BatchOptions<SentCheck>,
    ) =>
      this.#write(ticket, (onApplied) =>
        this.#store.applyBatch(operations, this.#withCollections(options), onApplied),
      ),
    clear: (ticket: Ticket | undefined, range?: Range, options?: WriteOptions) =>
      this.#write(ticket, (onApplied) => this.#store.applyClear(range, options, onApplied)),
    /** Resolves when the value is stored. Its bytes follow in calls of `chunk`. */
    upload: (id: HandleId, key: Bytes, options?: PutStreamOptions) => {
      this.#checkMayWrite();
      this.#hold(id, () => new Upload(this.#store, key, options));
      return this.#held(id, Upload).stored.finally(() => this.#release(id));
    },
    /** Without bytes, it ends the upload, and resolves when that is over. */
    chunk: (id: HandleId, bytes?: Uint8Array) => this.#held(id, Upload).feed(bytes),
    flush: () => this.#store.flush(),
    grow: (capacity: Size) => (this.#checkMayWrite(), this.#store.grow(capacity)),

    stats: () => this.#store.stats(),
    wearProfile: () => this.#store.wearProfile(),
    check: () => this.#store.check(),
    /** Takes a snapshot, and says what else a backup of it needs. */
    beginBackup: (id: HandleId) => (
      this.#hold(id, () => this.#store.snapshot()),
      originalOf(this.#core)
    ),
    hasFixedRoom: () => !this.#core.capacity.canGrowByItself && !this.#core.eviction,
    vectors: () => vectorsIn(this.#core.values),

    runJob: (options: JobOptions, spec: JobSpec) => {
      if (spec?.dryRun !== true) this.#checkMayWrite();
      return this.#store.jobs.run(spec, options);
    },
    resumeJob: (options: JobOptions, id: number) => (
      this.#checkMayWrite(),
      this.#store.jobs.resume(id, options)
    ),
    cancelJob: (id: number) => (this.#checkMayWrite(), this.#store.jobs.cancel(id)),
    listJobs: () => this.#store.jobs.list(),
  };

  get holdsAnything(): boolean {
    return this.#handles.size > 0;
  }

  /** Throws at once, or returns the result or a promise of it. */
  call(method: Method, given: readonly unknown[]): unknown {
    return Reflect.apply(this.methods[method], undefined, given);
  }

  close(): void {
    for (const id of this.#handles.keys()) this.#release(id);
  }

  #write(
    ticket: Ticket | undefined,
    write: (onApplied?: () => void) => Promise<void>,
  ): Promise<void> {
    this.#checkMayWrite();
    if (!ticket) return write();
    const { receipts } = this.#core;
    ticket.isApplied = receipts.covers(ticket.client, ticket.serial);
    if (ticket.isApplied) return this.#store.flush();
    return write(() => {
      receipts.note(ticket.client, ticket.serial);
      ticket.isApplied = true;
    });
  }

  #withCollections(options: BatchOptions<SentCheck> | undefined): BatchOptions | undefined {
    const checks: unknown = options?.checks;
    if (!Array.isArray(checks)) return options as BatchOptions | undefined;
    const resolved = options?.checks?.map((check) =>
      typeof check?.collection === 'string'
        ? { ...check, collection: this.#store.collection(check.collection) }
        : check,
    );
    return { ...options, checks: resolved } as BatchOptions;
  }

  #checkMayWrite(): void {
    if (this.#isReadOnly)
      throw new WearwellError('READ_ONLY', 'the connection is read-only; connect again to write');
  }

  #view(id: ViewId): View {
    return id === undefined ? this.#store : this.#held(id, Snapshot);
  }

  #hold(id: HandleId, make: () => Snapshot | Cursor | Upload): void {
    if (typeof id !== 'number' || this.#handles.has(id))
      throw invalidArgument('a handle needs a new number');
    if (this.#handles.size >= MAX_HANDLES) {
      throw new WearwellError(
        'TOO_LARGE',
        `a connection holds at most ${MAX_HANDLES} snapshots, ranges and streams; close some`,
      );
    }
    this.#handles.set(id, make());
  }

  #held<Handle>(id: HandleId, kind: abstract new (...given: never[]) => Handle): Handle {
    const handle = this.#handles.get(id);
    if (handle instanceof kind) return handle;
    throw new WearwellError(
      'CLOSED',
      'the snapshot, range or stream is closed, or was lost with the process that owned the store; begin it again',
    );
  }

  #release(id: HandleId): void {
    const handle = this.#handles.get(id);
    this.#handles.delete(id);
    handle?.close();
  }
}

function listed(view: View, listing: Listing, range: Range | undefined): Iterator<unknown> {
  if (listing === 'keys') return view.keys(range);
  if (listing === 'entries') return view.entries(range);
  return listing === 'stats' ? view.keyStats(range) : backupItems(view);
}
