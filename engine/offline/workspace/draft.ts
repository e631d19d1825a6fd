import type { Output } from './workspace.js';

/**
 * An output that is not yet visible. Its workspace calls `commit` on success, and `discard` if the
 * operation or the commit fails.
 */
export interface Draft extends Output {
  commit(): Promise<void>;
  /** Undoes a draft that was not committed, or whose commit failed. It never fails. */
  discard(): Promise<void>;
}

/** A draft over something that takes one write at a time and cannot be undone. */
export function inOrder(
  name: string,
  write: (source: Uint8Array) => Promise<void>,
  close = (): void => {},
): Draft {
  let last = Promise.resolve();
  let ended: Promise<void> | undefined;
  const end = (): Promise<void> => (ended ??= last.finally(close));
  return {
    name,
    isSeekable: false,
    write: (source) => (last = last.then(() => write(source))),
    commit: end,
    discard: () => end().catch(() => {}),
  };
}
