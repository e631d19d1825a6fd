import { jobOf, type KeyOptions } from '../offline/in-store.js';
import type { SortResult, SortSpec } from '../sort/spec.js';
import type { DefragResult, DefragSpec } from './defrag/index.js';
import type { GcResult, GcSpec } from './gc.js';
import type { WearLevelResult, WearLevelSpec } from './wear-level.js';

/** What each type of job takes and gives. */
export interface JobTypes {
  'wear-level': { spec: WearLevelSpec; result: WearLevelResult };
  defrag: { spec: DefragSpec; result: DefragResult };
  gc: { spec: GcSpec; result: GcResult };
  sort: { spec: SortSpec & KeyOptions; result: SortResult };
}

/**
 * A kind's code is loaded when first used, so that embedding the store loads none of it.
 * @internal
 */
export const KINDS = {
  'wear-level': async () => (await import('./wear-level.js')).wearLevel,
  defrag: async () => (await import('./defrag/index.js')).defrag,
  gc: async () => (await import('./gc.js')).gc,
  sort: async () => jobOf((await import('../sort/index.js')).sortOperation),
} satisfies Record<keyof JobTypes, unknown>;
