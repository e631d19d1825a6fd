// Keyv takes an adapter for each namespace, and a folder can be opened only once. So adapters that
// name the same folder share one store, which closes when the last of them lets go.
import { isDeepStrictEqual } from 'node:util';
import { invalidArgument } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import { openOn } from '../../api/open.js';
import type { Store } from '../../api/store.js';
import { folderOf } from '../../store/arguments.js';
import type { OpenOptions } from '../../store/options.js';

export interface StoreShare {
  readonly store: Store;
  /** It may be called more than once. */
  release(): Promise<void>;
}

interface SharedStore {
  readonly store: Store;
  readonly options: OpenOptions;
  readonly shares: Set<StoreShare>;
}

const storesByFolder = new Map<string, SharedStore>();

/** If the store is already open, `options` must be empty or the same as it was opened with. */
export function shareStore(directory: string | URL, options: OpenOptions): StoreShare {
  const folder = folderOf(directory);
  const shared = storesByFolder.get(folder) ?? {
    store: openOn(nodeHost, folder, options),
    options,
    shares: new Set(),
  };
  if (Object.keys(options).length > 0 && !isDeepStrictEqual(options, shared.options))
    throw invalidArgument(`another KeyvWearwell has opened ${folder} with other options`);
  const { store, shares } = shared;
  const share: StoreShare = {
    store,
    async release() {
      if (!shares.delete(share)) return;
      if (shares.size > 0) return store.flush();
      storesByFolder.delete(folder);
      await store.close();
    },
  };
  shares.add(share);
  storesByFolder.set(folder, shared);
  return share;
}
