import type { ValueStat } from '../store/view.js';
import createDebug from 'debug';
import {
  asWearwellError,
  attempt,
  invariant,
  systemCode,
  WearwellError,
} from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import { nextTurn } from '../../devices/timers.js';
import { folderOf } from '../store/arguments.js';
import { createForBackup, type StoreAccess } from '../store/open.js';
import type { Settings } from '../store/options.js';
import type { Tier } from '../store/placement.js';
import type { Values } from '../store/values.js';
import type { Snapshot } from '../store/view.js';
import { BackupFolder } from './backup-folder.js';

const debug = createDebug('wearwell:store');

export interface BackupResult {
  readonly keys: number;
  /** Of the keys and their values, on both tiers. */
  readonly bytes: number;
}

export interface BackupSource extends StoreAccess {
  readonly directory: string;
  /** For the copy's files. */
  readonly host: Host;
  readonly settings: Settings;
}

/** The work of one turn of the event loop. A larger value is streamed. */
const SLICE_BYTES = 256 * 1024;
/** What a key costs a slice, beside its bytes. */
const KEY_COST_BYTES = 256;
/** Syncing this often, off the event loop, leaves the copy's checkpoints little to wait for. */
const MAX_UNSYNCED_BYTES = 8 * 2 ** 20;

/** The copy keeps the store's faults, but does not suffer them while it is being made. */
const SUSPENDED_FAULTS: NandFaults = {
  programFailureRate: 0,
  eraseFailureRate: 0,
  wearsOut: false,
  readsPerFlip: Infinity,
};

/** Copies the store, as it is at this call, key by key into a new one. */
export async function backup(source: BackupSource, directory: string | URL): Promise<BackupResult> {
  source.values.checkOpen();
  const { host, directory: home } = source;
  const path = folderOf(directory);
  const action = `back up to ${path}`;
  const folder = attempt(action, () => new BackupFolder(host, path, home));
  try {
    const result = await copyInto(path, source);
    folder.publish();
    return result;
  } catch (error) {
    // These two mean that somebody else took the folder first.
    if (!['LOCKED', 'INVALID_ARGUMENT'].includes(systemCode(error) ?? '')) tryToDiscard(folder);
    throw asWearwellError(error, action);
  }
}

function tryToDiscard(folder: BackupFolder): void {
  try {
    folder.discard();
  } catch (error) {
    debug('left an unfinished backup in %s: %s', folder.path, error);
  }
}

async function copyInto(path: string, source: BackupSource): Promise<BackupResult> {
  const { values } = source;
  const notes = values.notes.rows();
  const copy = createCopy(path, source);
  const snapshot = values.snapshot();
  try {
    if (values.disks.exist) copy.disks.create();
    const result = await new Copier(snapshot, copy).copyAll();
    await copy.commit();
    copy.notes.adopt(notes);
    await copy.close();
    return result;
  } catch (error) {
    await copy.close().catch(() => {});
    throw error;
  } finally {
    snapshot.close();
  }
}

function createCopy(path: string, { host, settings, values, inspection }: BackupSource): Values {
  const { part, faults, compression } = inspection.catalog.configuration;
  return createForBackup(
    host,
    path,
    { part, faults, compression },
    {
      ...settings,
      disks: values.disks.paths.length,
      faults: faults && SUSPENDED_FAULTS,
      compression,
      // The values may take more room in the copy, if they compress less well there.
      maxCapacityBytes: Infinity,
      evictAboveBytes: undefined,
      cacheBytes: SLICE_BYTES,
      readOnly: false,
    },
  );
}

/** Moves a snapshot's values to the same tiers of the copy. */
class Copier {
  readonly #snapshot: Snapshot;
  readonly #copy: Values;
  #sliceBytes = 0;

  constructor(snapshot: Snapshot, copy: Values) {
    this.#snapshot = snapshot;
    this.#copy = copy;
  }

  async copyAll(): Promise<BackupResult> {
    const totals = { keys: 0, bytes: 0 };
    for (const key of this.#snapshot.keys()) {
      // A key may expire at any moment, and is then left out.
      const stat = this.#snapshot.stat(key);
      if (!stat) continue;
      const { size, tier, expiresAt } = stat;
      if (tier === 'array' || size > SLICE_BYTES) {
        if (!(await this.#stream(key, stat))) continue;
      } else {
        const value = this.#get(key);
        if (!value) continue;
        this.#copy.put(key, value, expiresAt);
        this.#sliceBytes += KEY_COST_BYTES + key.length + size;
        if (this.#sliceBytes >= SLICE_BYTES) await this.#pause();
      }
      totals.keys++;
      totals.bytes += key.length + size;
    }
    return totals;
  }

  #get(key: Buffer): Buffer | undefined {
    try {
      return this.#snapshot.get(key);
    } catch (error) {
      throw unreadable(key, error);
    }
  }

  /** False if the key has expired. */
  async #stream(key: Buffer, { tier, expiresAt }: ValueStat): Promise<boolean> {
    const sink = this.#copy.create(key, tier, expiresAt);
    try {
      for await (const chunk of read(this.#snapshot, key)) {
        await sink.write(chunk);
        await this.#pause();
      }
      await sink.finish();
      return true;
    } catch (error) {
      await sink.abandon();
      if (expiresAt && !this.#snapshot.has(key)) return false;
      throw error;
    }
  }

  async #pause(): Promise<void> {
    this.#sliceBytes = 0;
    await (this.#copy.unsyncedBytes > MAX_UNSYNCED_BYTES ? this.#copy.commit() : nextTurn());
  }
}

async function* read(snapshot: Snapshot, key: Buffer): AsyncGenerator<Buffer> {
  try {
    yield* snapshot.getStream(key);
  } catch (error) {
    throw unreadable(key, error);
  }
}

function unreadable(key: Buffer, error: unknown): WearwellError {
  const cause = asWearwellError(error, 'read its value');
  if (cause.code === 'CLOSED') return cause;
  const remedy = cause.code === 'CORRUPT' ? '; delete or rewrite that key' : '';
  const message = `cannot back up the key ${JSON.stringify(key.toString())} (${cause.message})${remedy}`;
  return new WearwellError(cause.code, message, { cause });
}
