import { onDemand } from '../io/on-demand.js';
import type { PermuteResult, PermuteSpec } from '../offline/permute/spec.js';
import type { SortResult, SortSpec } from '../offline/sort/spec.js';
import type { TransposeResult, TransposeSpec } from '../offline/transpose/spec.js';
import type { VectorSpec } from '../offline/vectors/index.js';
import type { VectorResult } from '../offline/vectors/result.js';
import type { Operation } from '../offline/workspace/operation.js';
import { defrag, type DefragResult, type DefragSpec } from './defrag/index.js';
import { gc, type GcResult, type GcSpec } from './gc.js';
import type { JobKind } from './job.js';
import type { FlashCost, KeyOptions } from './offline/job.js';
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

/**
 * Maintenance is always loaded. The offline operations are large, and are loaded when first used.
 * @internal
 */
export const KINDS = {
  'wear-level': () => Promise.resolve(wearLevel),
  defrag: () => Promise.resolve(defrag),
  gc: () => Promise.resolve(gc),
  sort: offline(async () => (await import('../offline/sort/index.js')).sortOperation),
  transpose: offline(
    async () => (await import('../offline/transpose/index.js')).transposeOperation,
  ),
  permute: offline(async () => (await import('../offline/permute/index.js')).permuteOperation),
  vector: offline(async () => (await import('../offline/vectors/index.js')).vectorOperation),
  scrub: () => Promise.resolve(scrub),
} satisfies Record<keyof JobTypes, unknown>;

function offline<Spec, Result>(
  load: () => Promise<Operation<Spec, Result>>,
): () => Promise<JobKind<unknown, Result & FlashCost>> {
  return onDemand(async () => {
    const operation = await load();
    return (await import('./offline/job.js')).jobOf(operation);
  });
}
