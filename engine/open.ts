import { nodeHost } from '../devices/host/node-host.js';
import type { OpenOptions } from './store/options.js';
import type { Store } from './store/store.js';

/** Opens the store in a folder, recovering it after a crash, or creates one there. */
export async function open(directory: string | URL, options?: OpenOptions): Promise<Store> {
  // Node opens all the files of an import at once. A layer at a time, they fit in 64 descriptors.
  await import('../ftl/ftl.js');
  await import('./store/core.js');
  const { openOn } = await import('./store/open.js');
  return openOn(nodeHost, directory, options);
}
