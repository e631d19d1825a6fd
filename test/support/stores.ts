import { onTestFinished } from 'vitest';
import type { Host } from '../../devices/host/host.js';
import { nodeHost } from '../../devices/host/node-host.js';
import type { OpenOptions } from '../../engine/index.js';
import { openOn } from '../../engine/store/open.js';

/** Options for a part so small that collection never rests. */
export function tiny(pageSizeBytes = 256, pagesPerBlock = 8, blockCount = 16): OpenOptions {
  return { nand: { pageSizeBytes, pagesPerBlock, blockCount }, cacheSize: 4 * pageSizeBytes };
}

/** A store that is closed, if it still needs to be, when the current test ends. */
export function openForTest(folder: string, options?: OpenOptions, host: Host = nodeHost) {
  const store = openOn(host, folder, options);
  onTestFinished(() => store.close().catch(() => {}));
  return store;
}
