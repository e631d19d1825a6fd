import type { Host } from '../../devices/host/host.js';
import { openCore } from '../store/open.js';
import type { OpenOptions } from '../store/options.js';
import { Store } from './store.js';

/**
 * As `open`, at once, with the files reached through `host`, and out of other processes' reach.
 * @internal
 */
export function openOn(host: Host, directory: string | URL, options?: OpenOptions): Store {
  return new Store(openCore(host, directory, options));
}
