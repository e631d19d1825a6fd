import { GROUP_COUNT, Heat } from './heat.js';
import type { CollectionPolicy } from './policy.js';

/** Groups pages by when they are likely to die, and collects the block that waiting helps least. */
export function lifetime(): CollectionPolicy {
  const heat = new Heat();
  return {
    streamCount: GROUP_COUNT,
    streamForWrite(page) {
      const group = heat.groupForWrite(page);
      heat.noteWrite(page);
      return group;
    },
    streamForCopy: (page) => heat.groupForSurvivor(page),
    score: ripeness,
  };
}

/**
 * Waiting lets more of a block die, but ties up its space. If its pages die at a steady rate, this
 * is the inverse of the price of space at which the two balance. It tends to cost-benefit's score
 * for a nearly full block, and like greedy it puts a nearly empty one before any other.
 */
function ripeness(liveFraction: number, age: number): number {
  if (liveFraction <= 0) return Number.MAX_VALUE;
  const dying = -liveFraction * Math.log(liveFraction);
  return (age * (1 - liveFraction - dying)) / dying;
}
