import { dirname, join } from 'node:path';
import createDebug from 'debug';
import {
  asWearwellError,
  DetailedError,
  detailsOf,
  systemCode,
  type WearwellError,
} from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import { runAtOnce, type Steps } from '../../devices/steps.js';
import type { Configuration } from '../catalog/catalog.js';
import { folderOf } from './arguments.js';
import { Core } from './core.js';
import { CATALOG, IMAGE, StoreFiles } from './files.js';
import type { Inspection } from './inspection.js';
import { type OpenOptions, type Settings, settingsFrom } from './options.js';
import type { Values } from './values.js';

/** What recovery and tools get of a store that they open. */
export interface StoreAccess {
  readonly values: Values;
  readonly inspection: Inspection;
}

const debug = createDebug('wearwell:store');

/** Opens or creates the store in a folder. A writer first saves what recovery found. */
export function openCore(host: Host, directory: string | URL, options?: OpenOptions): Core {
  return runAtOnce(openingCore(host, directory, options));
}

/** As `openCore`, in steps. */
export function* openingCore(
  host: Host,
  directory: string | URL,
  options?: OpenOptions,
  { mayListen = false } = {},
): Steps<Core> {
  const path = folderOf(directory);
  const settings = settingsFrom(options);
  const surveyForUpgrade = (): ((block: number) => boolean) => neededBlocks(host, path, settings);
  try {
    const files = new StoreFiles(host, path, settings, { mayListen, surveyForUpgrade });
    const core = yield* Core.opening(files, settings);
    if (!settings.readOnly) prepareToWrite(core);
    debug('opened %s with %d keys', path, core.index.keyCount);
    return core;
  } catch (error) {
    throw withRemedy(asWearwellError(error, `open ${path}`), path);
  }
}

/** Closes the store if it fails. */
function prepareToWrite(core: Core): void {
  try {
    settleUpgrade(core);
    // This saves what recovery found, and keeps SQLite off the path of the first commit.
    core.ftl.checkpoint();
    core.files.catalog.saveCompression(core.compressor.isOn);
    core.dictionaries.mend();
    core.array.settle();
    restoreReserve(core);
    core.eviction?.trim();
  } catch (error) {
    core.array.close();
    core.files.close();
    throw error;
  }
}

/** Recovers the store without writing, so a damaged one is refused before its upgrade begins. */
function neededBlocks(host: Host, directory: string, given: Settings): (block: number) => boolean {
  const settings = { ...given, readOnly: true, faults: undefined, callerHoldsLock: true };
  const { flash, array, files } = Core.over(new StoreFiles(host, directory, settings), settings);
  array.close();
  files.close();
  const needed = Uint8Array.from(flash.eraseCounts, (_, block) => Number(flash.isNeeded(block)));
  return (block) => needed[block] === 1;
}

/**
 * An upgrade that was killed just after its rename left that unsynced. If a power cut undid it
 * later, the old image would return beside a newer catalog.
 */
function settleUpgrade({ files }: Core): void {
  const { host, catalog, directory } = files;
  const head = catalog.checkpoints.loadHead();
  // Only format 1 saved heads without a cut.
  if (head && !head.cut) host.syncDirectory(dirname(host.realPath(join(directory, IMAGE))));
}

/** Opens a store to read it, for a repair that holds its lock. `disks` are where its disks are now. */
export function openUnderLock(
  host: Host,
  directory: string,
  disks?: readonly string[],
): StoreAccess {
  const settings = { ...settingsFrom({ readOnly: true, disks }), callerHoldsLock: true };
  return Core.over(new StoreFiles(host, directory, settings), settings);
}

/** Makes an empty store on a part like `original`'s. It opens only once its catalog is renamed. */
export function createForBackup(
  host: Host,
  directory: string,
  original: Omit<Configuration, 'identity'>,
  settings: Settings,
): Values {
  return Core.over(new StoreFiles(host, directory, settings, { original }), settings).values;
}

/** The lower layers know neither the folder nor the tools, so damage gets its remedy here. */
function withRemedy(error: WearwellError, path: string): WearwellError {
  const { problem, remedy, file, reason } = detailsOf(error);
  if (error.code !== 'CORRUPT' || reason === 'damaged lock') return error;
  const where = file === undefined ? `${join(path, IMAGE)} and ${CATALOG} do not agree: ` : '';
  const details = { file, remedy: `${remedy ? `${remedy}, or ` : ''}run wearwell repair` };
  return new DetailedError('CORRUPT', where + problem, details, { cause: error });
}

/** A part too worn to finish the work that a crash cut short can still be read. */
function restoreReserve({ ftl }: Core): void {
  try {
    ftl.restoreReserve();
  } catch (error) {
    if (systemCode(error) !== 'READ_ONLY') throw error;
  }
}
