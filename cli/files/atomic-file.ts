import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { dirname, sep } from 'node:path';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const PERMISSION_BITS = 0o777;

const drafts = new Set<Buffer>();

/**
 * Writes a draft beside `path` and renames it into place, so the file is old or new but never
 * partial, and a link at `path` is replaced without being written through.
 */
export async function writeAtomically(path: Buffer, chunks: Chunks): Promise<void> {
  const folder = dirname(path.toString('latin1'));
  const draft = Buffer.from(`${folder}${sep}.wearwell-${randomUUID()}`, 'latin1');
  const old = fs.lstatSync(path, { throwIfNoEntry: false });
  const descriptor = fs.openSync(draft, 'wx');
  drafts.add(draft);
  try {
    try {
      if (old?.isFile()) fs.fchmodSync(descriptor, old.mode & PERMISSION_BITS);
      for await (const chunk of chunks) fs.writeFileSync(descriptor, chunk);
      // A power cut must not trade the old contents for new ones that never reached the disk.
      if (old) fs.fdatasyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(draft, path);
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw error;
  } finally {
    drafts.delete(draft);
  }
}

/** A signal during `work` removes the drafts, and then ends the process as it would have. */
export async function removingDraftsOnSignal<Result>(work: () => Promise<Result>): Promise<Result> {
  function onSignal(signal: NodeJS.Signals): void {
    for (const draft of drafts) fs.rmSync(draft, { force: true });
    process.kill(process.pid, signal);
  }
  for (const signal of SIGNALS) process.once(signal, onSignal);
  try {
    return await work();
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}
