import { basename, resolve } from 'node:path';
import type { CommandDefinition } from '../command.js';
import { checkFolderOf } from '../files/paths.js';
import { StoreFootprint } from '../files/store-footprint.js';
import { path } from '../flags/values.js';
import { checkNotJson } from '../output/failure.js';
import { htmlOf, writeReport } from '../report/index.js';
import { storeReport } from '../report/store-report.js';
import { withStore } from '../work/with-store.js';

export const reportCommand: CommandDefinition = {
  name: 'report',
  summary: "Chart a store's wear, space and jobs in one HTML file.",
  example: './data -o report.html',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .requiredOption('-o, --output <file>', 'the HTML file to write; - is standard output', path)
      .action(async (directory: string, { output: file }: { output: string }) => {
        if (file === '-') checkNotJson(output);
        else checkFolderOf(file);
        const facts = await withStore(directory, { readOnly: true }, async (store) => ({
          stats: await store.stats(),
          profile: await store.wearProfile(),
          jobs: await store.jobs.list(),
        }));
        // Reports get passed around, so the title leaves out where the store lies.
        const report = storeReport(basename(resolve(directory)), facts);
        if (file === '-') return output.write(htmlOf(report));
        new StoreFootprint(directory).checkOutside(file);
        await writeReport(file, report);
        await output.result({ output: file });
      });
  },
};
