// What a sort saves after a pass: its runs if it merges, or its buckets if it distributes.
import * as z from 'zod';
import { SavedState } from '../workspace/saved-state.js';
import type { Run } from './merge/runs.js';
import type { PassState } from './pass-state.js';

const count = z.int().min(0);

const passStateShape = {
  blockBytes: count,
  preamble: z.base64(),
  tally: z.object({ passes: count, records: count, bytes: count, runs: count }),
  warnings: z.array(z.string()).readonly().optional(),
};

const blockStreamShape = { blocks: z.array(count), bytes: count };

export interface MergeState extends PassState {
  readonly runs: readonly Run[];
}

const mergeStateSchema: z.ZodType<MergeState> = z.object({
  ...passStateShape,
  runs: z.array(
    z.object({
      items: z.object(blockStreamShape),
      triggers: z.object(blockStreamShape),
      hollow: z.array(count),
      longestItemBytes: count,
    }),
  ),
});

const distributionStateSchema = z.object({
  ...passStateShape,
  buckets: z.array(
    z.object({
      ...blockStreamShape,
      isUniform: z.boolean(),
      items: count,
      loadBytes: count,
      pivot: count,
    }),
  ),
});
export type DistributionState = z.infer<typeof distributionStateSchema>;

export type SortState = MergeState | DistributionState;

export const savedSort = new SavedState<SortState>(
  'state of the sort',
  mergeStateSchema.or(distributionStateSchema),
);
