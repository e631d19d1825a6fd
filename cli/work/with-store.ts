import type { Connection, OpenOptions } from '../../engine/index.js';

/** A command reads most pages once, so a large cache would only add to its memory. */
export const COMMAND_OPTIONS: OpenOptions = { cacheSize: '8MiB', background: false };
/** A holder that does not listen may stay for good, so a command says so almost at once. */
const PATIENCE_MILLIS = 100;

/** Opens the store for `work`, or goes through the process that has it, and closes it afterwards. */
export async function withStore<Result>(
  directory: string,
  options: OpenOptions,
  work: (store: Connection) => Result | Promise<Result>,
): Promise<Result> {
  // Loaded only now, so that work on plain files starts without the store's modules.
  const { connectWithin } = await import('../../engine/internal.js');
  const store = await connectWithin(PATIENCE_MILLIS, directory, { ...COMMAND_OPTIONS, ...options });
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}
