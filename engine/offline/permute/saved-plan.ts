import { validate } from '../../schema/validate.js';
import { z } from '../../schema/zod.js';
import type { PermutationPlan } from './plan.js';

const count = z.int().min(0);
const vector = count.transform(BigInt);

const savedSchema = z.object({
  extra: z.object({
    shape: z.object({ indexBits: count, memoryBits: count, blockBits: count, diskBits: count }),
    passes: z.array(
      z.object({ matrix: z.array(vector), complement: vector, subspace: z.array(vector) }),
    ),
    ioSteps: count,
    ioLowerBound: count,
  }),
});

/**
 * JSON for a job's `extraState`. The passes themselves are kept, so that the job goes on with the
 * same ones under a later planner. Vectors have at most 52 bits, and so are exact as numbers.
 */
export function planToSave(plan: PermutationPlan): unknown {
  const passes = plan.passes.map(({ matrix, complement, subspace }) => ({
    matrix: matrix.map(Number),
    complement: Number(complement),
    subspace: subspace.map(Number),
  }));
  return { ...plan, passes };
}

/** Reads a workspace's `saved`. Undefined if no pass has finished. */
export function savedPlan(saved: unknown): PermutationPlan | undefined {
  return validate(savedSchema.optional(), saved, 'saved permutation')?.extra;
}
