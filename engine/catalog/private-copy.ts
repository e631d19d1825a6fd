import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';

/**
 * Copies files into a new temporary folder, which the caller removes. They hold the user's data, so only this
 * user may read them; and they can be written, even if the originals cannot.
 */
export function privateCopy(host: Host, paths: readonly string[]): string {
  const directory = join(tmpdir(), `wearwell-${randomUUID()}`);
  host.makeDirectory(directory, 0o700);
  try {
    for (const path of paths) {
      const copy = join(directory, basename(path));
      host.copy(path, copy);
      HostFile.using(host, copy, 'read', (file) => file.setPermissions(0o600));
    }
    return directory;
  } catch (error) {
    host.remove(directory);
    throw error;
  }
}
