import createDebug from 'debug';
import { asWearwellError, attempt, systemCode, WearwellError } from '../../devices/error.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import { nextTurn } from '../../devices/timers.js';
import { folderOf } from '../store/arguments.js';
import { Core } from '../store/core.js';
import { StoreFiles } from '../store/files.js';
import { copyNotes, heldNotes } from '../store/notes.js';
import { putStream } from '../store/put-stream.js';
import { Snapshot } from '../store/view.js';
import { BackupFolder } from './backup-folder.js';

const debug = createDebug('wearwell:store');

export interface BackupResult {
  readonly keys: number;
  /** Of the keys and their values, on both tiers. */
  readonly bytes: number;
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
export async function backup(source: Core, directory: string | URL): Promise<BackupResult> {
  source.checkOpen();
  const { plainHost: host, directory: home } = source.files;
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

async function copyInto(path: string, source: Core): Promise<BackupResult> {
  const notes = heldNotes(source);
  const copy = createCopy(path, source);
  const snapshot = new Snapshot(source);
  try {
    copy.ftl.checkpoint();
    if (source.array.existing) copy.array.open();
    const result = await new Copier(snapshot, copy).copyAll();
    await copy.committer.commit();
    copyNotes(notes, copy);
    copy.ftl.close();
    return result;
  } finally {
    snapshot.close();
    copy.isClosed = true;
    await copy.array.idle();
    copy.closeFiles();
  }
}

function createCopy(path: string, source: Core): Core {
  const { part, faults } = source.files.catalog.configuration;
  const settings = {
    ...source.settings,
    disks: source.array.paths.length,
    faults: faults && SUSPENDED_FAULTS,
    cacheBytes: SLICE_BYTES,
    readOnly: false,
  };
  return Core.over(
    new StoreFiles(source.files.plainHost, path, settings, { part, faults }),
    settings,
  );
}

/** Moves a snapshot's values to the same tiers of the copy. It commits nothing, so pads no page. */
class Copier {
  readonly #snapshot: Snapshot;
  readonly #copy: Core;
  #sliceBytes = 0;

  constructor(snapshot: Snapshot, copy: Core) {
    this.#snapshot = snapshot;
    this.#copy = copy;
  }

  async copyAll(): Promise<BackupResult> {
    const totals = { keys: 0, bytes: 0 };
    for (const key of this.#snapshot.keys()) {
      const { size = 0, tier = 'flash' } = this.#snapshot.stat(key) ?? {};
      if (tier === 'array' || size > SLICE_BYTES) {
        await putStream(this.#copy, key, this.#chunksOf(key), tier);
      } else {
        this.#copy.writer.write([{ key, value: this.#get(key) }]);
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

  async *#chunksOf(key: Buffer): AsyncGenerator<Buffer> {
    for await (const chunk of read(this.#snapshot, key)) {
      yield chunk;
      await this.#pause();
    }
  }

  async #pause(): Promise<void> {
    const { ftl, format } = this.#copy;
    const unsyncedBytes = ftl.sequencer.unsyncedPages * format.pageSizeBytes;
    this.#sliceBytes = 0;
    await (unsyncedBytes > MAX_UNSYNCED_BYTES ? ftl.sequencer.syncAsync() : nextTurn());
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
