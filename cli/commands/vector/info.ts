import type { ListedVector } from '../../../engine/internal.js';
import type { CommandDefinition } from '../../command.js';
import { UsageError } from '../../output/failure.js';
import { formatFields } from '../../output/format.js';
import { vectorFields } from '../../output/job-summary.js';
import { escapeControls } from '../../output/quoting.js';
import { withStore } from '../../work/with-store.js';
import { addSourceFlags, runVector, type SourceFlags } from './shared.js';

export const infoCommand: CommandDefinition = {
  name: 'info',
  summary: "Show a vector's dtype, shape and layout, or list the vectors of a store.",
  example: 'a.vec',
  define(command, output, io) {
    addSourceFlags(command, '[input]').action(
      async (input: string | undefined, flags: SourceFlags) => {
        const { store, dtype, shape, memory, blockSize } = flags;
        if (input === undefined) {
          if (store === undefined) throw new UsageError('name a vector, or a store with --store');
          const vectors = await withStore(store, { readOnly: true }, (opened) => opened.vectors());
          return output.result(
            { vectors, ioSteps: 0 },
            vectors.map(lineOf).join('\n') || undefined,
          );
        }
        // As a dry run it needs no write access, and leaves no record of a job.
        const spec = { operation: 'info' as const, input, dtype, shape };
        if (store === undefined) return runVector(spec, { ...flags, dryRun: true }, output, io);
        const result = await withStore(store, { readOnly: true }, ({ jobs }) =>
          jobs.run({ type: 'vector', ...spec, memory, blockSize, dryRun: true }),
        );
        return output.result(result, formatFields(vectorFields(result)));
      },
    );
  },
};

function lineOf({ key, dtype, shape, form, layout }: ListedVector): string {
  const bands = layout ? [`P=${layout.processors}`, `band=${layout.bandRecords}`] : [];
  return [escapeControls(key), dtype, shape.join('x'), form, ...bands].join('\t');
}
