import type { Connection } from '../../engine/index.js';
import { checkFit, type Remedies } from '../../engine/internal.js';

/** Refuses a file that cannot fit on the flash of the store in `directory`. */
export async function checkFileFits(
  store: Connection,
  directory: string,
  { name, key, sizeBytes }: { name: string; key: Uint8Array; sizeBytes: number },
  remedies: Omit<Remedies, 'growTo'>,
): Promise<void> {
  if (!(await store.hasFixedRoom())) return;
  const old = await store.stat(key);
  const replacedBytes = old?.tier === 'flash' ? old.size : undefined;
  checkFit(
    await store.stats(),
    { name, keyBytes: key.length, sizeBytes, replacedBytes },
    { ...remedies, growTo: (capacity) => `run wearwell grow ${shellWord(directory)} ${capacity}` },
  );
}

function shellWord(text: string): string {
  return /^[\w./:\\-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
