import { attempt, invalidArgument, WearwellError } from '../../devices/internal.js';
import type { CommandDefinition } from '../command.js';
import { FolderImport } from '../files/folder-import.js';
import { scanFolder } from '../files/folder-scan.js';
import { omissionFields } from '../files/omission.js';
import { statusOf, StoreFootprint } from '../files/store-footprint.js';
import { ttlOption } from '../flags/duration.js';
import { path } from '../flags/values.js';
import { formatBytes, formatCount } from '../output/format.js';
import { withProgress } from '../output/progress.js';
import { quote } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

export const importCommand: CommandDefinition = {
  name: 'import',
  summary: "Store a folder's files under their relative paths, creating the store if need be.",
  example: './data ./photos',
  define(command, output, io) {
    command
      .argument('<dir>', 'the store', path)
      .argument('<folder>', 'the folder to read', path)
      .addOption(ttlOption())
      .action(async (directory: string, folder: string, flags: { readonly ttl?: number }) => {
        checkFolder(folder);
        await withStore(directory, {}, async (store) => {
          const footprint = new StoreFootprint(directory);
          footprint.checkOutside(folder);
          const scan = attempt(`list ${folder}`, () => scanFolder(folder, footprint));
          for (const { key, reason } of scan.skipped)
            output.note(`skipped ${quote(key)}: ${reason}`);

          const transfer = new FolderImport(store, directory, folder, flags.ttl);
          await withProgress(io, { label: 'import', unit: 'bytes' }, (onProgress) =>
            transfer.run(scan.files, onProgress),
          );

          const { storedFiles: files, storedBytes: bytes } = transfer;
          const failed = [...scan.failed, ...transfer.failed];
          for (const { key, reason } of failed) output.fail(`cannot read ${quote(key)}: ${reason}`);
          output.note(`imported ${formatCount(files, 'file')}, ${formatBytes(bytes)}`);
          const skipped = scan.skipped.map(omissionFields);
          await output.result({ files, bytes, skipped, failed: failed.map(omissionFields) });
        });
      });
  },
};

function checkFolder(folder: string): void {
  const status = statusOf(folder);
  if (!status) throw new WearwellError('NOT_FOUND', `there is no folder ${folder}; check the path`);
  if (!status.isDirectory()) throw invalidArgument(`${folder} is not a folder; use wearwell put`);
}
