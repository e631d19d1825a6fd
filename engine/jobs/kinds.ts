import type { FlashCost, KeyOptions } from '../offline/in-store.js';
import type { Operation } from '../offline/operation.js';
import type { PermuteResult, PermuteSpec } from '../permute/spec.js';
import type { SortResult, SortSpec } from '../sort/spec.js';
import type { TransposeResult, TransposeSpec } from '../transpose/spec.js';
import type { VectorSpec } from '../vectors/index.js';
import type { VectorResult } from '../vectors/result.js';
import type { DefragResult, DefragSpec } from './defrag/index.js';
import type { GcResult, GcSpec } from './gc.js';
import type { JobKind } from './job.js';
import type { ScrubResult, ScrubSpec } from './scrub.js';
import type { WearLevelResult, WearLevelSpec } from './wear-level.js';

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

/**
 * A kind's code is loaded when first used, so that embedding the store loads none of it.
 * @internal
 */
export const KINDS = {
  'wear-level': async () => (await import('./wear-level.js')).wearLevel,
  defrag: async () => (await import('./defrag/index.js')).defrag,
  gc: async () => (await import('./gc.js')).gc,
  sort: async () => offline((await import('../sort/index.js')).sortOperation),
  transpose: async () => offline((await import('../transpose/index.js')).transposeOperation),
  permute: async () => offline((await import('../permute/index.js')).permuteOperation),
  vector: async () => offline((await import('../vectors/index.js')).vectorOperation),
  scrub: async () => (await import('./scrub.js')).scrub,
} satisfies Record<keyof JobTypes, unknown>;

async function offline<Spec, Result>(
  operation: Operation<Spec, Result>,
): Promise<JobKind<unknown, Result & FlashCost>> {
  return (await import('../offline/in-store.js')).jobOf(operation);
}
