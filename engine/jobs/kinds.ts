import {
  permuteOperation,
  sortOperation,
  transposeOperation,
  vectorOperation,
} from '../offline/operations.js';
import type { PermuteOptions, PermuteResult, PermuteSpec } from '../offline/permute/spec.js';
import type { SortResult, SortSpec } from '../offline/sort/spec.js';
import type {
  TransposeOptions,
  TransposeResult,
  TransposeSpec,
} from '../offline/transpose/spec.js';
import type { VectorSpec } from '../offline/vectors/index.js';
import type { VectorResult } from '../offline/vectors/result.js';
import { defrag, type DefragResult, type DefragSpec } from './defrag/index.js';
import { gc, type GcResult, type GcSpec } from './gc.js';
import { type FlashCost, jobOf, type KeyOptions } from './offline/job.js';
import { scrub, type ScrubResult, type ScrubSpec } from './scrub.js';
import { wearLevel, type WearLevelResult, type WearLevelSpec } from './wear-level.js';

/** What each type of job takes and gives. */
export interface JobTypes {
  'wear-level': { spec: WearLevelSpec; result: WearLevelResult };
  defrag: { spec: DefragSpec; result: DefragResult };
  gc: { spec: GcSpec; result: GcResult };
  sort: { spec: SortSpec & KeyOptions; result: SortResult & FlashCost };
  transpose: { spec: TransposeSpec & KeyOptions; result: TransposeResult & FlashCost };
  permute: { spec: PermuteSpec & KeyOptions; result: PermuteResult & FlashCost };
  vector: { spec: VectorSpec & KeyOptions; result: VectorResult & FlashCost };
  scrub: { spec: ScrubSpec; result: ScrubResult };
}

/** The types of job that also take more than their spec allows. */
export interface WiderSpecs {
  transpose: TransposeOptions & KeyOptions;
  permute: PermuteOptions & KeyOptions;
}

/** @internal */
export const KINDS = {
  'wear-level': wearLevel,
  defrag,
  gc,
  sort: jobOf(sortOperation),
  transpose: jobOf(transposeOperation),
  permute: jobOf(permuteOperation),
  vector: jobOf(vectorOperation),
  scrub,
} satisfies Record<keyof JobTypes, unknown>;
