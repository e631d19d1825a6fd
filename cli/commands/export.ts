import { setImmediate as nextTurn } from 'node:timers/promises';
import { asWearwellError, systemCode } from '../../devices/internal.js';
import type { Connection, RemoteSnapshot, ValueStat } from '../../engine/index.js';
import { collectionKeyOf } from '../../engine/internal.js';
import type { CommandDefinition } from '../command.js';
import { removingDraftsOnSignal } from '../files/atomic-file.js';
import { ExportFolder } from '../files/export-folder.js';
import { type Omission, omissionFields, reasonOf } from '../files/omission.js';
import { StoreFootprint } from '../files/store-footprint.js';
import { path } from '../flags/values.js';
import { formatBytes, formatCount } from '../output/format.js';
import { type OnProgress, withProgress } from '../output/progress.js';
import { quote } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

interface Tally {
  files: number;
  bytes: number;
  /** Those of the files whose keys expire. */
  expiring: number;
  /** Keys that were left out, since a collection's key is no path. */
  inCollections: number;
  readonly failed: Omission[];
}

export const exportCommand: CommandDefinition = {
  name: 'export',
  summary: 'Write every value to a file named by its key, never outside the folder.',
  example: './data ./restored',
  define(command, output, io) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<folder>', 'the folder to write, made if missing', path)
      .action(async (directory: string, folder: string) => {
        const { failed, ...counts } = await withStore(directory, { readOnly: true }, (store) => {
          const target = new ExportFolder(folder, new StoreFootprint(directory));
          return withProgress(io, { label: 'export', unit: 'keys' }, (onProgress) =>
            removingDraftsOnSignal(() => exportAll(store, target, onProgress)),
          );
        });
        const { files, bytes, expiring, inCollections } = counts;
        if (inCollections > 0)
          output.note(
            `skipped ${formatCount(inCollections, 'key')} in collections; backup copies those too`,
          );
        if (expiring > 0)
          output.note(`left out the expiry of ${formatCount(expiring, 'key')}; backup keeps it`);
        for (const { key, reason } of failed) output.fail(`cannot export ${quote(key)}: ${reason}`);
        const rest = failed.length > 0 ? `; fetch the other ${failed.length} with get -o` : '';
        output.note(`exported ${formatCount(files, 'file')}, ${formatBytes(bytes)}${rest}`);
        await output.result({
          files,
          bytes,
          failed: failed.map(omissionFields),
          ...(expiring > 0 ? { expiring } : {}),
          ...(inCollections > 0 ? { inCollections } : {}),
        });
      });
  },
};

async function exportAll(
  store: Connection,
  target: ExportFolder,
  onProgress: OnProgress,
): Promise<Tally> {
  const tally: Tally = { files: 0, bytes: 0, expiring: 0, inCollections: 0, failed: [] };
  const keyCount = (await store.stats()).keys;
  // The application may be writing meanwhile.
  const snapshot = await store.snapshot();
  for await (const [key, stat] of snapshot.keyStats()) {
    try {
      if (collectionKeyOf(key)) tally.inCollections++;
      else await exportKey(snapshot, key, stat, target, tally);
    } catch (error) {
      if (['ENOSPC', 'CLOSED'].includes(systemCode(error) ?? ''))
        throw asWearwellError(error, `export ${quote(key)}`);
      tally.failed.push({ key, reason: reasonOf(error) });
    }
    onProgress(tally.files + tally.inCollections + tally.failed.length, keyCount);
    // Let the event loop run, or Ctrl-C would go unnoticed until the export ends.
    await nextTurn();
  }
  return tally;
}

/** A key that expires before its value is read is passed over, as if it had expired before the export. */
async function exportKey(
  snapshot: RemoteSnapshot,
  key: Buffer,
  stat: ValueStat,
  target: ExportFolder,
  tally: Tally,
): Promise<void> {
  try {
    await target.write(key, async function* () {
      yield* await snapshot.getStream(key);
    });
  } catch (error) {
    if (systemCode(error) === 'NOT_FOUND' && !(await snapshot.has(key))) return;
    throw error;
  }
  tally.files++;
  tally.bytes += stat.size;
  if (stat.expiresAt) tally.expiring++;
}
