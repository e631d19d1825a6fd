import { open, type OpenOptions, type Store } from '../../engine/index.js';

/** A command reads most pages once, so a large cache would only add to its memory. */
const CACHE_SIZE = '8MiB';

/** Opens the store for `work` and closes it afterwards. */
export async function withStore<Result>(
  directory: string,
  options: OpenOptions,
  work: (store: Store) => Result | Promise<Result>,
): Promise<Result> {
  const store = await open(directory, { cacheSize: CACHE_SIZE, background: false, ...options });
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}
