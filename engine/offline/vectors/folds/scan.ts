// Replaces each element with the running total up to it, in the vector or in its segment.
import * as z from 'zod';
import type { Workspace } from '../../workspace/workspace.js';
import { resultOf, type VectorResult } from '../result.js';
import { targetShape, type TargetSpec } from '../spec.js';
import { createTarget, targetLike } from '../vector.js';
import { foldShape, type FoldSpec, openFold } from './fold.js';
import { planSweep, sweep } from './sweep.js';

export interface ScanSpec extends FoldSpec, TargetSpec {
  /** Each element is left out of its own prefix, so the first is the identity. */
  readonly exclusive?: boolean;
}

export const scanSchema = z.strictObject({
  operation: z.literal('scan'),
  ...foldShape,
  ...targetShape,
  exclusive: z.boolean().optional(),
});

export async function scan(workspace: Workspace, spec: ScanSpec): Promise<VectorResult> {
  const fold = await openFold(workspace, spec, 'scan');
  const planned = targetLike(fold.source, spec, { dtype: fold.dtype });
  const plan = planSweep(fold);
  if (!workspace.isDryRun) {
    const target = await createTarget(workspace, planned, 'sequential');
    await sweep(workspace, fold, plan, spec.exclusive ? 'exclusive' : 'inclusive', () => ({
      write: ({ converted }, address) => target.write(converted, address),
    }));
  }
  const steps = plan.readSteps + fold.source.trackCount;
  return fold.withWarnings(resultOf(workspace, 'scan', planned, steps));
}
