import { nodeHost } from '../devices/host/node-host.js';
import { openOn } from './store/open.js';
import type { OpenOptions } from './store/options.js';
import type { Store } from './store/store.js';

/** Opens the store in a folder, recovering it after a crash, or creates one there. */
export function open(directory: string | URL, options?: OpenOptions): Promise<Store> {
  return new Promise((done) => done(openOn(nodeHost, directory, options)));
}
