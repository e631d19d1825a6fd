import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { damagedFile, DetailedError, invalidArgument, WearwellError } from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import { factoryBadBlocks } from '../../devices/nand/faults.js';
import { FileMedium } from '../../devices/nand/file-medium.js';
import { IMAGE_FORMAT, labelOfImage } from '../../devices/nand/image/header.js';
import { Nand } from '../../devices/nand/nand.js';
import { budgetFor } from '../../ftl/budget.js';
import { Catalog, type Configuration } from '../catalog/catalog.js';
import { faultsNow, lastingFaults } from '../catalog/fault-options.js';
import { Lock } from '../catalog/lock.js';
import { Notice } from '../catalog/notice.js';
import { checkNewDisks } from './array/disk-files.js';
import { DictionaryFile } from './compression/dictionary-file.js';
import { firstObstacle } from './folder-contents.js';
import { HostRoom } from './host-room.js';
import type { Settings } from './options.js';
import { Ownership } from './ownership.js';

export const LOCK = 'lock';
export const IMAGE = 'flash.img';
const RESERVE = 'wearwell.reserve';
export const CATALOG = 'catalog.db';
export const DICTIONARIES = 'dictionaries.bin';
/** Renaming this to `CATALOG` is what creates the store. While it exists, nothing is stored. */
const UNFINISHED_CATALOG = 'catalog.new';
const UNFINISHED_JOURNAL = 'catalog.new-journal';
/** A backup's catalog, until the copy is whole. */
export const BACKUP_CATALOG = 'catalog.partial';

interface Extras {
  /** Posts a notice of this writer, which says that it will listen unless the options forbid that. */
  readonly mayListen?: boolean;
  /** Makes blank files like this store's, for a backup. They do not open as a store yet. */
  readonly original?: Omit<Configuration, 'identity'>;
  /** Reads a store of an older format, under the lock, and says which blocks its upgrade must keep. */
  readonly surveyForUpgrade?: () => (block: number) => boolean;
}

/** The open files of one store's folder, under its lock. */
export class StoreFiles {
  readonly catalog: Catalog;
  readonly nand: Nand;
  /** For the store's own files. It refuses all changes once a writer has lost the store. */
  readonly host: Host;
  /** Undefined for a reader, and for a backup in the making. */
  readonly room: HostRoom | undefined;
  readonly notice: Notice | undefined;
  readonly #lock: Lock | undefined;
  readonly #ownership: Ownership | undefined;

  constructor(
    /** For files that are not this store's. */
    readonly plainHost: Host,
    readonly directory: string,
    settings: Settings,
    { mayListen, original, surveyForUpgrade }: Extras = {},
  ) {
    let host = plainHost;
    // Looking before locking leaves a folder that is not a store untouched.
    if (original) makeFolder(host, directory);
    else if (!holdsStore(host, directory, settings)) {
      checkPart(settings);
      checkNewDisks(host, directory, settings.disks);
      makeFolder(host, directory);
    }
    const access = settings.readOnly ? 'shared' : 'exclusive';
    if (!settings.callerHoldsLock) this.#lock = new Lock(join(directory, LOCK), access);
    if (this.#lock && !settings.readOnly) this.#ownership = new Ownership(plainHost, this.#lock);
    let catalog: Catalog | undefined;
    try {
      if (mayListen && this.#lock && !settings.readOnly)
        this.notice = Notice.post(this.#lock.path, settings.listen);
      if (this.#ownership && plainHost.freeBytes && !original)
        this.room = new HostRoom(this.#ownership.host, join(directory, RESERVE));
      this.host = host = this.room?.host ?? this.#ownership?.host ?? plainHost;
      // Another process may have created the store between the look and the lock.
      if (original) createForBackup(host, directory, original);
      else if (!holdsStore(host, directory, settings)) create(host, directory, newPart(settings));
      const catalogPath = join(directory, original ? BACKUP_CATALOG : CATALOG);
      const mode = settings.readOnly ? 'read' : 'write';
      const isNeeded =
        mode === 'write' && hasOldImage(host, directory) ? surveyForUpgrade?.() : undefined;
      this.catalog = catalog = new Catalog(host, catalogPath, mode);
      const { identity, part, faults } = catalog.configuration;
      const image = join(directory, IMAGE);
      if (!host.status(image)) throw damagedFile(image, `${image} is missing`);
      const now = faultsNow(faults, settings.faults);
      const medium = new FileMedium(image, part, { mode, identity, host, isNeeded });
      this.nand = new Nand(part, medium, now);
      this.#ownership?.watch(catalogPath, image);
    } catch (error) {
      catalog?.close();
      this.#letGo();
      throw error;
    }
  }

  /** The files that take space, but for the array's. Some may not exist. */
  get paths(): string[] {
    return [IMAGE, RESERVE, CATALOG, `${CATALOG}-journal`, DICTIONARIES].map((name) =>
      join(this.directory, name),
    );
  }

  close(): void {
    try {
      this.nand.close();
    } finally {
      this.catalog.close();
      this.#letGo();
    }
  }

  #letGo(): void {
    this.notice?.withdraw();
    try {
      this.#ownership?.close();
    } finally {
      this.#lock?.release();
    }
  }
}

export function dictionaryFileIn(host: Host, directory: string, identity: string): DictionaryFile {
  return new DictionaryFile(host, join(directory, DICTIONARIES), identity);
}

function hasOldImage(host: Host, directory: string): boolean {
  return (labelOfImage(host, join(directory, IMAGE))?.format ?? IMAGE_FORMAT) < IMAGE_FORMAT;
}

/** Durably, and with any missing folders above it: a power cut could otherwise take them all. */
function makeFolder(host: Host, directory: string): void {
  const parent = dirname(directory);
  if (host.status(directory)) return;
  if (parent !== directory) makeFolder(host, parent);
  host.makeDirectory(directory);
  host.syncDirectory(parent);
}

/** False where a store should be created; throws where neither opening nor creating is right. */
function holdsStore(host: Host, directory: string, settings: Settings): boolean {
  const status = host.status(directory);
  if (status && status.kind !== 'directory') {
    throw invalidArgument(`${directory} is a file; a store needs a folder`);
  }
  const names = status ? host.list(directory) : [];
  if (names.includes(CATALOG) && (names.includes(IMAGE) || names.includes(LOCK))) {
    if (!settings.errorIfExists) return true;
    throw new DetailedError('INVALID_ARGUMENT', `${directory} already holds a store`, {
      reason: 'store exists',
      remedy: 'use it as it is, or choose another folder',
    });
  }
  checkNotUnfinishedBackup(directory, names);
  if (names.includes(IMAGE) && !names.includes(UNFINISHED_CATALOG)) {
    const catalog = join(directory, CATALOG);
    throw damagedFile(catalog, `${catalog} is missing`);
  }
  // Creation takes the lock first, so without that file these names are somebody else's.
  const leftovers = names.includes(LOCK)
    ? [LOCK, IMAGE, RESERVE, UNFINISHED_CATALOG, UNFINISHED_JOURNAL]
    : [];
  const foreign = firstObstacle(host, directory, withoutFiles(host, directory, names, leftovers));
  if (foreign !== undefined) {
    throw new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${directory} is not a Wearwell store, and it holds ${JSON.stringify(foreign)}; choose a new or empty folder`,
    );
  }
  if (settings.createIfMissing) return false;
  throw new WearwellError(
    'NOT_FOUND',
    `there is no store in ${directory}; check the path, or create one`,
  );
}

export function checkNotUnfinishedBackup(directory: string, names: readonly string[]): void {
  if (!names.includes(BACKUP_CATALOG)) return;
  throw invalidArgument(
    `${directory} holds an unfinished backup; unless that is still running, remove the folder and back up again`,
  );
}

/** Throws unless the folder is missing, or holds nothing that is in a store's way. */
export function checkVacant(host: Host, directory: string): void {
  const names = host.status(directory) ? host.list(directory) : [];
  checkNotUnfinishedBackup(directory, names);
  const foreign = firstObstacle(host, directory, withoutFiles(host, directory, names, [LOCK]));
  if (foreign === undefined) return;
  throw invalidArgument(
    `${directory} is not empty: it holds ${JSON.stringify(foreign)}; choose a new or empty folder`,
  );
}

/** Leaves out the store's `own` files, but not a folder of the same name or a `lock` with data. */
function withoutFiles(
  host: Host,
  directory: string,
  names: readonly string[],
  own: readonly string[],
): string[] {
  return names.filter((name) => {
    if (!own.includes(name)) return true;
    const status = host.status(join(directory, name));
    return status && (status.kind !== 'file' || (name === LOCK && status.sizeBytes > 0));
  });
}

/** Throws if the part's bad blocks leave too few for a store. */
function checkPart({ part, faults }: Settings): void {
  if (faults) budgetFor(part, 1, factoryBadBlocks(faults, part.blockCount).length);
}

function newPart({ part, faults, compression = true }: Settings): Omit<Configuration, 'identity'> {
  return { part, faults: faults && lastingFaults(faults, part.blockCount), compression };
}

function create(host: Host, directory: string, like: ReturnType<typeof newPart>): void {
  // The image goes first: without the unfinished catalog beside it, it would pass for real data.
  host.remove(join(directory, IMAGE));
  host.syncDirectory(directory);
  for (const name of [UNFINISHED_JOURNAL, UNFINISHED_CATALOG]) host.remove(join(directory, name));

  createBlank(host, join(directory, UNFINISHED_CATALOG), like);
  host.rename(join(directory, UNFINISHED_CATALOG), join(directory, CATALOG));
  host.syncDirectory(directory);
  host.syncDirectory(dirname(directory));
}

function createForBackup(host: Host, directory: string, like: ReturnType<typeof newPart>): void {
  checkVacant(host, directory);
  createBlank(host, join(directory, BACKUP_CATALOG), like);
}

/** A catalog with a new identity, and then its image beside it. */
function createBlank(
  host: Host,
  catalog: string,
  { part, faults, compression }: ReturnType<typeof newPart>,
): void {
  const directory = dirname(catalog);
  const identity = randomUUID();
  new Catalog(host, catalog, 'create', { identity, part, faults, compression }).close();
  host.remove(`${catalog}-journal`);
  host.syncDirectory(directory);
  new FileMedium(join(directory, IMAGE), part, { mode: 'create', identity, host }).close();
  host.syncDirectory(directory);
}
