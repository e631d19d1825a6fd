import { z } from '../../schema/zod.js';

/** What a sort counts as it goes. */
export interface SortTally {
  passes: number;
  records: number;
  bytes: number;
  runs: number;
}

/** What the passes after the first need, beside their runs or buckets. A job saves it as JSON. */
export interface PassState {
  readonly blockBytes: number;
  /** In base64. */
  readonly preamble: string;
  readonly tally: SortTally;
}

export const count = z.int().min(0);

export const passStateShape = {
  blockBytes: count,
  preamble: z.base64(),
  tally: z.object({ passes: count, records: count, bytes: count, runs: count }),
};

export const blockStreamShape = { blocks: z.array(count), bytes: count };
