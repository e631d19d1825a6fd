import * as z from 'zod';
import { SavedState } from '../workspace/saved-state.js';
import type { InputMatrix } from './matrix.js';
import type { Plan } from './plan.js';

/** All that a transpose needs in order to go on without its input. */
export interface TransposeState {
  readonly subject: InputMatrix;
  readonly plan: Plan;
  readonly passesDone: number;
}

const count = z.int().min(0);
const rectangle = z.object({ rows: count, columns: count });

const stateSchema: z.ZodType<TransposeState> = z.object({
  subject: z.object({
    matrix: rectangle.extend({ recordBytes: count }),
    dataOffset: count,
    itemBytes: count,
    outputShape: z.array(count),
    descr: z.string().optional(),
  }),
  plan: z.object({
    blockBytes: count,
    passes: z.array(rectangle.extend({ method: z.enum(['copy', 'tiles', 'merge']) })),
    strip: rectangle,
    stripCount: count,
    queueLength: count,
    copyBytes: count,
  }),
  passesDone: count,
});

export const savedTranspose = new SavedState('transpose', stateSchema);
