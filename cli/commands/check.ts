import { WearwellError } from '../../devices/internal.js';
import type { CheckReport } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { path } from '../flags/values.js';
import { formatCount } from '../output/format.js';
import { keyFields, quote } from '../output/quoting.js';
import { withStore } from '../work/with-store.js';

export const checkCommand: CommandDefinition = {
  name: 'check',
  summary: "Verify a store's checksums, and that its parts agree.",
  example: './data',
  define(command, output) {
    command.argument('<dir>', 'the store', path).action(async (directory: string) => {
      const { ok, counts, problems: found } = await reportOn(directory);
      for (const { key, message } of found)
        output.fail(key ? `${quote(key)}: ${message}` : message);
      const problems = found.map(({ key, ...rest }) => ({ ...rest, ...(key && keyFields(key)) }));
      const remedy = ok ? '' : '; run wearwell repair to salvage the store';
      await output.result(
        { ok, problems, counts },
        `Checked ${formatCount(counts.keys, 'key')}: ${formatCount(counts.problems, 'problem')}${remedy}`,
      );
    });
  },
};

/** A store too damaged to open is a finding, not a failure of the command. */
async function reportOn(directory: string): Promise<CheckReport> {
  try {
    return await withStore(directory, { readOnly: true }, (store) => store.check());
  } catch (error) {
    if (!(error instanceof WearwellError) || error.code !== 'CORRUPT') throw error;
    const problems = [{ kind: 'open', message: error.message } as const];
    return { ok: false, problems, counts: { pages: 0, keys: 0, problems: 1 } };
  }
}
