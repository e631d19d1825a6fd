import { basename, dirname, join } from 'node:path';
import { attempt } from '../../../devices/error.js';
import type { Core } from '../../store/core.js';

/** A job's scratch array has one file beside each of the store's disks. */
export function scratchPath(diskPath: string, id: number): string {
  return `${diskPath}.job-${id}`;
}

export function removeScratch({ files, array }: Core, id: number): void {
  for (const path of array.paths) {
    attempt('remove a scratch file', () => files.host.remove(scratchPath(path, id)));
  }
}

/** Removes the scratch files that a crash left, which are those of jobs that cannot resume. */
export function sweepScratch(core: Core, isResumable: (id: number) => boolean): void {
  const { host } = core.files;
  for (const path of core.array.paths) {
    const prefix = basename(scratchPath(path, 0)).slice(0, -1);
    for (const name of host.list(dirname(path))) {
      const id = name.startsWith(prefix) ? Number(name.slice(prefix.length)) : NaN;
      if (Number.isInteger(id) && !isResumable(id)) host.remove(join(dirname(path), name));
    }
  }
}
