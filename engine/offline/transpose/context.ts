import type { SharedMemory } from '../../io/wasm.js';
import type { Layout } from './layout.js';
import type { Plan } from './plan.js';

/** What every pass is given. */
export interface PassContext {
  readonly layout: Layout;
  readonly plan: Plan;
  /** Pass buffers start at offset 0; the write queue takes the end. */
  readonly memory: SharedMemory;
  readonly signal: AbortSignal;
}
