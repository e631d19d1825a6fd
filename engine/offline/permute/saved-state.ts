import * as z from 'zod';
import { SavedState } from '../workspace/saved-state.js';
import type { PermutationPlan } from './plan.js';

/** The whole plan is kept, so that a job goes on with the same passes under a later planner. */
interface PermuteState {
  readonly passesDone: number;
  readonly plan: PermutationPlan;
}

const count = z.int().min(0);
const vector = count.transform(BigInt);

/** Reads back what `planToJson` makes. */
export const planSchema = z.object({
  shape: z.object({ indexBits: count, memoryBits: count, blockBits: count, diskBits: count }),
  passes: z.array(
    z.object({ matrix: z.array(vector), complement: vector, subspace: z.array(vector) }),
  ),
  ioSteps: count,
  ioLowerBound: count,
});

/** In the JSON, the plan is called `extra`. */
const stateSchema = z
  .object({ passesDone: z.int().min(1), extra: planSchema })
  .refine(({ passesDone, extra }) => passesDone < extra.passes.length, 'no pass is left to run')
  .transform(({ passesDone, extra }): PermuteState => ({ passesDone, plan: extra }));

/** Vectors have at most 52 bits, and so are exact as numbers. */
export function planToJson(plan: PermutationPlan): unknown {
  const passes = plan.passes.map(({ matrix, complement, subspace }) => ({
    matrix: matrix.map(Number),
    complement: Number(complement),
    subspace: subspace.map(Number),
  }));
  return { ...plan, passes };
}

function toJson({ passesDone, plan }: PermuteState): unknown {
  return { passesDone, extra: planToJson(plan) };
}

export const savedPermutation = new SavedState('permutation', stateSchema, toJson);
