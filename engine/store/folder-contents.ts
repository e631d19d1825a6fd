import { join } from 'node:path';
import type { Host } from '../../devices/host/host.js';

/** What a store, its jobs, a backup or a repair may overwrite or remove in the store's folder. */
const RESERVED =
  /^(lock|flash\.img(\.upgrade)?|wearwell\.reserve|catalog\.(db|new|partial)(-\w+)?|dictionaries\.bin|disk-\d+\.img.*|repair\.(new|ready)|replaced-\d+)$/i;
/** Hidden files, notes on the folder, and what file browsers leave. */
const CLUTTER =
  /^(\..*|(readme|license|licence)(\.\w+)?|thumbs\.db|desktop\.ini|icon\r|cachedir\.tag)$/i;

/**
 * The first of `names` that a new store cannot share its folder with: one that it might destroy, or
 * a file which suggests that the folder is another program's. Subfolders and clutter are no obstacle.
 */
export function firstObstacle(
  host: Host,
  directory: string,
  names: readonly string[],
): string | undefined {
  return names.find((name) => {
    if (RESERVED.test(name)) return true;
    return !CLUTTER.test(name) && host.status(join(directory, name))?.kind !== 'directory';
  });
}
