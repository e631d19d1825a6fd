import { basename, dirname, join } from 'node:path';
import { attempt } from '../../../devices/error.js';
import type { DiskPlaces } from '../../store/values.js';

/** A job's scratch array has one file beside each of the store's disks. */
export function scratchPath(diskPath: string, id: number): string {
  return `${diskPath}.job-${id}`;
}

export function removeScratch({ host, paths }: DiskPlaces, id: number): void {
  for (const path of paths) {
    attempt('remove a scratch file', () => host.remove(scratchPath(path, id)));
  }
}

/** Removes the scratch files that a crash left, which are those of jobs that cannot resume. */
export function removeStrayScratch(
  { host, paths }: DiskPlaces,
  isResumable: (id: number) => boolean,
): void {
  for (const path of paths) {
    const prefix = basename(scratchPath(path, 0)).slice(0, -1);
    for (const name of host.list(dirname(path))) {
      const id = name.startsWith(prefix) ? Number(name.slice(prefix.length)) : NaN;
      if (Number.isInteger(id) && !isResumable(id)) host.remove(join(dirname(path), name));
    }
  }
}
