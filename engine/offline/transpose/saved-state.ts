import * as z from 'zod';
import { planSchema as permutationSchema, planToJson } from '../permute/saved-state.js';
import { SavedState } from '../workspace/saved-state.js';
import type { InputArray } from './input-array.js';
import { type AnyPlan, isBmmc } from './method.js';

/** All that a transpose needs in order to go on without its input. */
export interface TransposeState<Plan extends AnyPlan = AnyPlan> {
  readonly subject: InputArray;
  readonly plan: Plan;
  readonly passesDone: number;
}

const count = z.int().min(0);
const sides = z.array(count);
const method = z.enum(['copy', 'tiles', 'merge']);
const arrayShape = {
  dataOffset: count,
  itemBytes: count,
  outputShape: sides,
  descr: z.string().optional(),
};
const planShape = { blockBytes: count, stripCount: count, queueLength: count, copyBytes: count };

const stateSchema = z.object({
  subject: z.object({
    ...arrayShape,
    layout: z.object({ shape: sides, axes: sides, recordBytes: count }),
  }),
  plan: z.union([
    z.object({ ...planShape, passes: z.array(z.object({ method, sides })), strip: sides }),
    z.object({ recordBytes: count, permutation: permutationSchema }),
  ]),
  passesDone: count,
});

const rectangle = z.object({ rows: count, columns: count });
const sidesOf = ({ rows, columns }: z.infer<typeof rectangle>): number[] => [rows, columns];

/** What release 0.1.0 saved, in rows and columns. Its runs lie in scratch as ours do. */
const matrixStateSchema = z.object({
  subject: z
    .object({ ...arrayShape, matrix: rectangle.extend({ recordBytes: count }) })
    .transform(({ matrix, ...rest }) => ({
      ...rest,
      layout: { shape: sidesOf(matrix), axes: [1, 0], recordBytes: matrix.recordBytes },
    })),
  plan: z.object({
    ...planShape,
    passes: z.array(
      rectangle
        .extend({ method })
        .transform((pass) => ({ method: pass.method, sides: sidesOf(pass) })),
    ),
    strip: rectangle.transform(sidesOf),
  }),
  passesDone: count,
});

function toJson({ plan, ...rest }: TransposeState): unknown {
  return {
    ...rest,
    plan: isBmmc(plan) ? { ...plan, permutation: planToJson(plan.permutation) } : plan,
  };
}

export const savedTranspose = new SavedState<TransposeState>(
  'transpose',
  z.union([stateSchema, matrixStateSchema]),
  toJson,
);
