import { type CollectionPolicy, ONE_STREAM } from './policy.js';

/** The space freed, weighted by how long it is likely to stay free, over the cost of copying. */
export function costBenefitScore(liveFraction: number, age: number): number {
  return (age * (1 - liveFraction)) / (1 + liveFraction);
}

/** Collects a cold block while it is fairly full, and gives a hot one time to empty itself. */
export function costBenefit(): CollectionPolicy {
  return { ...ONE_STREAM, score: costBenefitScore };
}
