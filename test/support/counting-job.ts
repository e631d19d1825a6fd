import { z } from 'zod';
import { nodeHost } from '../../devices/host/node-host.js';
import { Store } from '../../engine/api/store.js';
import { Core } from '../../engine/store/core.js';
import { StoreFiles } from '../../engine/store/files.js';
import { settingsFrom } from '../../engine/store/options.js';

/** A store whose only kind of job counts, saving each step and logging it as `id:step`. */
export function countingStore(folder: string, options = {}, host = nodeHost) {
  const log = [];
  const discarded = [];
  const kind = {
    schema: z.strictObject({
      type: z.literal('count'),
      to: z.number().nonnegative(),
      failAt: z.number().optional(),
    }),
    async run(core, { to, failAt }, context) {
      const from = context.saved ?? 0;
      for (let step = from + 1; step <= to; step++) {
        context.save(step);
        log.push(`${context.id}:${step}`);
        if (step === failAt) throw new Error('miscounted');
        context.report({ phase: 'counting', done: step, total: to });
        await context.pause();
        if (!context.signal.aborted) continue;
        // Winding down may take more than one slice, and may use the catalog.
        await context.pause();
        context.save(step);
        throw context.signal.reason;
      }
      return { from };
    },
    discard: (core, saved) => discarded.push(saved),
  };
  const kinds = { count: kind };
  const settings = settingsFrom({ capacity: '4M', background: false, ...options });
  const core = Core.over(new StoreFiles(host, folder, settings), settings);
  if (!settings.readOnly) core.ftl.checkpoint();
  return { store: new Store(core, kinds), core, kinds, log, discarded };
}
