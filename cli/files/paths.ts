import { dirname } from 'node:path';
import { invalidArgument, WearwellError } from '../../devices/internal.js';
import { statusOf } from './store-footprint.js';

// Commands check paths before their work, so that a typing mistake costs no time and makes no store.

/** Accepts a file, a pipe or a device. `remedy` ends the error if the path is a folder. */
export function checkInput(path: string, remedy = 'name a file'): void {
  const status = statusOf(path);
  if (!status) throw new WearwellError('NOT_FOUND', `there is no file ${path}; check the path`);
  if (status.isDirectory()) throw invalidArgument(`${path} is a folder; ${remedy}`);
}

export function checkFolderOf(path: string): void {
  if (statusOf(dirname(path))?.isDirectory()) return;
  throw new WearwellError(
    'NOT_FOUND',
    `there is no folder ${dirname(path)} to hold ${path}; create it, or choose another path`,
  );
}
