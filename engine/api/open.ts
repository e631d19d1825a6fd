import type { Host } from '../../devices/host/host.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { openCore } from '../store/open.js';
import type { OpenOptions } from '../store/options.js';
import { Store } from './store.js';

/** Opens the store in a folder, recovering it after a crash, or creates one there. */
export function open(directory: string | URL, options?: OpenOptions): Promise<Store> {
  return new Promise((done) => done(openOn(nodeHost, directory, options)));
}

/**
 * As `open`, at once, and with the files reached through `host`.
 * @internal
 */
export function openOn(host: Host, directory: string | URL, options?: OpenOptions): Store {
  return new Store(openCore(host, directory, options));
}
