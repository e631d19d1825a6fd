// The `defrag` job, which brings each blob's pages together.
import * as z from 'zod';
import type { JobKind, JobStore } from '../job.js';
import { moveOptionsShape } from '../moves.js';
import { type DefragResult, DefragRun, type DefragSpec } from './run.js';

export type { DefragResult, DefragSpec };

/** Brings each blob's pages together, in order, in whole blocks spread over the dies. */
export const defrag: JobKind<DefragSpec, DefragResult> = {
  schema: z.strictObject({
    type: z.literal('defrag'),
    ...moveOptionsShape,
    prefix: z.string().optional(),
  }),
  run: (store, spec, context) => new DefragRun(store, spec, context).finish(),
};

/** Whether some blob's reads have lost as much time as it would take to rewrite it. */
export function isDefragWorthwhile({ flash }: JobStore): boolean {
  return flash.readLosses.isAnyDue;
}
