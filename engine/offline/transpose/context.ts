import type { SharedMemory } from '../../io/wasm.js';
import type { Matrix } from './matrix.js';
import type { Plan } from './plan.js';

/** What every pass is given. */
export interface PassContext {
  readonly matrix: Matrix;
  readonly plan: Plan;
  /** A pass has it from the start, but for the write queue at its end. */
  readonly memory: SharedMemory;
  readonly signal: AbortSignal;
}
