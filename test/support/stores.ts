import { onTestFinished } from 'vitest';
import type { Host } from '../../devices/host/host.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { openOn } from '../../engine/api/open.js';
import { Store } from '../../engine/api/store.js';
import type { OpenOptions } from '../../engine/index.js';
import { openCore } from '../../engine/store/open.js';

/** Options for a part so small that collection never rests. */
export function tiny(pageSizeBytes = 256, pagesPerBlock = 8, blockCount = 16): OpenOptions {
  const nand = { pageSizeBytes, pagesPerBlock, blockCount };
  // Without compression, a value of any contents takes the room that its length says.
  return { nand, cacheSize: 4 * pageSizeBytes, compression: false };
}

/** A store that is closed, if it still needs to be, when the current test ends. */
export function openForTest(folder: string, options?: OpenOptions, host: Host = nodeHost) {
  const store = openOn(host, folder, options);
  onTestFinished(() => store.close().catch(() => {}));
  return store;
}

/** As `openForTest`, with the store's working parts in view and no maintenance of its own. */
export function openWithCore(folder: string, options?: OpenOptions, host: Host = nodeHost) {
  const core = openCore(host, folder, { ...options, background: false });
  const store = new Store(core);
  onTestFinished(() => store.close().catch(() => {}));
  return { store, core };
}
