import { join, sep } from 'node:path';
import createDebug from 'debug';
import { attempt, systemCode, WearwellError } from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import { folderOf } from './arguments.js';
import { Core } from './core.js';
import { CATALOG, IMAGE, StoreFiles } from './files.js';
import { type OpenOptions, settingsFrom } from './options.js';

const debug = createDebug('wearwell:store');

export function openCore(host: Host, directory: string | URL, options?: OpenOptions): Core {
  const path = folderOf(directory);
  const settings = settingsFrom(options);
  return opening(path, () => {
    const core = Core.over(new StoreFiles(host, path, settings), settings);
    try {
      // This saves what recovery found, and keeps SQLite off the path of the first commit.
      if (!settings.readOnly) {
        core.ftl.checkpoint();
        core.array.settle();
        restoreReserve(core);
      }
      debug('opened %s with %d keys', path, core.index.keyCount);
      return core;
    } catch (error) {
      core.closeFiles();
      throw error;
    }
  });
}

/** The lower layers know neither the folder nor the tools, so damage gets its remedy here. */
function opening(path: string, work: () => Core): Core {
  try {
    return attempt(`open ${path}`, work);
  } catch (error) {
    if (!(error instanceof WearwellError) || error.code !== 'CORRUPT') throw error;
    let { message } = error;
    if (!message.includes(sep)) {
      message = `${join(path, IMAGE)} and ${CATALOG} do not agree: ${message}`;
    }
    if (!message.includes('wearwell repair')) {
      message += `${message.includes(';') ? ', or' : ';'} run wearwell repair`;
    }
    throw new WearwellError('CORRUPT', message, { cause: error });
  }
}

/** A part too worn to finish the work that a crash cut short can still be read. */
function restoreReserve({ ftl }: Core): void {
  try {
    ftl.restoreReserve();
  } catch (error) {
    if (systemCode(error) !== 'READ_ONLY') throw error;
  }
}
