import { attempt } from '../../../devices/error.js';
import { HostFile, OWNER_ONLY } from '../../../devices/host/host-file.js';
import type { Host } from '../../../devices/host/host.js';

/** Creates a file and removes its name, so that it goes when it is closed or the process dies. */
export function temporaryFile(host: Host, path: string): HostFile {
  const file = new HostFile(host, path, 'create', OWNER_ONLY);
  try {
    attempt(`unlink ${path}`, () => host.remove(path));
  } catch (error) {
    file.close();
    throw error;
  }
  return file;
}
