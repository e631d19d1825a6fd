import { invariant } from '../../../devices/error.js';
import type { Plan, Problem } from '../plan.js';
import { Copier } from './copier.js';

/** Which groups must end on worn blocks, and which blocks and spares those are. */
export interface WearGoal {
  /** The groups below this number are cold. Empty groups come last. */
  readonly coldGroupCount: number;
  isWorn(block: number): boolean;
}

/**
 * Copies each cold group to an erased worn block. Whenever there is none, it copies the next hot
 * group to a little-worn block, which empties a worn one. Each block is erased once.
 *
 * The cold groups must be the little-worn blocks' pages and the hot groups the worn blocks' pages,
 * cut in order. Then each copy empties a block, so one spare is enough.
 */
export function planRelay(problem: Problem, goal: WearGoal): Plan {
  const copier = new Copier(problem);
  let [cold, hot] = [0, goal.coldGroupCount];
  while (cold < goal.coldGroupCount || hot < problem.blockCount) {
    const erased = [...copier.erased];
    const worn = erased.find((block) => goal.isWorn(block));
    if (cold < goal.coldGroupCount && worn !== undefined) {
      copier.copyGroup(cold++, worn);
    } else {
      invariant(hot < problem.blockCount, 'there is a worn block for each cold group');
      const fresh = erased.find((block) => !goal.isWorn(block));
      copier.copyGroup(hot++, fresh);
    }
  }
  return copier.finish('out-of-place');
}
