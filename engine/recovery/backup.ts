import type { Readable } from 'node:stream';
import createDebug from 'debug';
import { asWearwellError, attempt, systemCode, WearwellError } from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import { nextTurn } from '../../devices/timers.js';
import type { Configuration } from '../catalog/catalog.js';
import { folderOf } from '../store/arguments.js';
import type { NoteRow } from '../store/notes.js';
import { createForBackup, type StoreAccess } from '../store/open.js';
import { settingsFrom } from '../store/options.js';
import type { Values } from '../store/values.js';
import type { ValueStat, View } from '../store/view.js';
import { BackupFolder } from './backup-folder.js';

const debug = createDebug('wearwell:store');

export interface BackupResult {
  readonly keys: number;
  /** Of the keys and their values, on both tiers. */
  readonly bytes: number;
}

/** The store that is being copied, which may be another process's. */
export interface Home {
  readonly directory: string;
  /** For the copy's files. */
  readonly host: Host;
}

/** What a copy takes from its store beside the values, as plain data. */
export interface Original {
  readonly configuration: Omit<Configuration, 'identity'>;
  readonly diskCount: number;
  readonly hasDisks: boolean;
  readonly notes: [key: string, row: NoteRow][];
}

/** A value that is large, or on the array, is left to be streamed. */
export type BackupItem = readonly [key: Buffer, stat: ValueStat, value: Buffer | undefined];

/** The store at one moment. */
export interface BackupSource {
  readonly original: Original;
  readonly items: IterableIterator<BackupItem> | AsyncIterableIterator<BackupItem>;
  readonly snapshot: {
    getStream(key: Buffer): Readable | Promise<Readable>;
    close(): unknown;
  };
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

export function originalOf({ values, inspection }: StoreAccess): Original {
  const { part, faults, compression } = inspection.catalog.configuration;
  const { paths, exist } = values.disks;
  return {
    configuration: { part, faults, compression },
    diskCount: paths.length,
    hasDisks: exist,
    notes: [...values.notes.rows()],
  };
}

/** A key that expires meanwhile is left out. */
export function* backupItems(snapshot: View): Generator<BackupItem> {
  for (const [key, stat] of snapshot.keyStats()) {
    try {
      const isWhole = stat.tier === 'flash' && stat.size <= SLICE_BYTES;
      const value = isWhole ? snapshot.get(key) : undefined;
      if (value || !isWhole) yield [key, stat, value];
    } catch (error) {
      throw unreadable(key, error);
    }
  }
}

/** Copies the store key by key into a new one. `begin` is called at once, and fixes the moment. */
export async function backup(
  { host, directory: home }: Home,
  directory: string | URL,
  begin: () => BackupSource | Promise<BackupSource>,
): Promise<BackupResult> {
  const path = folderOf(directory);
  const action = `back up to ${path}`;
  const folder = attempt(action, () => new BackupFolder(host, path, home));
  const begun = begin();
  // An `await` would let other backups into the folder before this one has claimed it.
  const source = begun instanceof Promise ? await begun : begun;
  try {
    const result = await copyInto(host, path, source);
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

async function copyInto(host: Host, path: string, source: BackupSource): Promise<BackupResult> {
  const { original } = source;
  let copy: Values | undefined;
  try {
    copy = createCopy(host, path, original);
    if (original.hasDisks) copy.disks.create();
    const result = await new Copier(source, copy).copyAll();
    await copy.commit();
    copy.notes.adopt(new Map(original.notes));
    await copy.close();
    return result;
  } catch (error) {
    await copy?.close().catch(() => {});
    throw error;
  } finally {
    await source.items.return?.();
    source.snapshot.close();
  }
}

function createCopy(host: Host, path: string, { configuration, diskCount }: Original): Values {
  const { faults, compression } = configuration;
  // The values may take more room in the copy, if they compress less well there.
  const options = { disks: diskCount, compression, maxCapacity: Infinity, cacheSize: SLICE_BYTES };
  return createForBackup(host, path, configuration, {
    ...settingsFrom(options),
    faults: faults && SUSPENDED_FAULTS,
  });
}

/** Moves a snapshot's values to the same tiers of the copy. */
class Copier {
  readonly #source: BackupSource;
  readonly #copy: Values;
  #sliceBytes = 0;

  constructor(source: BackupSource, copy: Values) {
    this.#source = source;
    this.#copy = copy;
  }

  async copyAll(): Promise<BackupResult> {
    const totals = { keys: 0, bytes: 0 };
    for await (const [key, stat, value] of this.#source.items) {
      if (value) {
        this.#copy.put(key, value, stat.expiresAt);
        this.#sliceBytes += KEY_COST_BYTES + key.length + stat.size;
        if (this.#sliceBytes >= SLICE_BYTES) await this.#pause();
      } else if (!(await this.#stream(key, stat))) continue;
      totals.keys++;
      totals.bytes += key.length + stat.size;
    }
    return totals;
  }

  /** False if the key has expired. */
  async #stream(key: Buffer, { tier, expiresAt }: ValueStat): Promise<boolean> {
    const sink = this.#copy.create(key, tier, expiresAt);
    try {
      for await (const chunk of this.#read(key)) {
        await sink.write(chunk);
        await this.#pause();
      }
      await sink.finish();
      return true;
    } catch (error) {
      await sink.abandon();
      if (expiresAt && systemCode(error) === 'NOT_FOUND') return false;
      throw error;
    }
  }

  async *#read(key: Buffer): AsyncGenerator<Buffer> {
    try {
      yield* await this.#source.snapshot.getStream(key);
    } catch (error) {
      throw unreadable(key, error);
    }
  }

  async #pause(): Promise<void> {
    this.#sliceBytes = 0;
    await (this.#copy.unsyncedBytes > MAX_UNSYNCED_BYTES ? this.#copy.commit() : nextTurn());
  }
}

function unreadable(key: Buffer, error: unknown): WearwellError {
  const cause = asWearwellError(error, 'read its value');
  if (cause.code === 'CLOSED') return cause;
  const remedy = cause.code === 'CORRUPT' ? '; delete or rewrite that key' : '';
  const message = `cannot back up the key ${JSON.stringify(key.toString())} (${cause.message})${remedy}`;
  return new WearwellError(cause.code, message, { cause });
}
