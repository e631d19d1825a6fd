import { type CollectionPolicy, ONE_STREAM } from './policy.js';

/** Collects the emptiest block. Nothing does better when writes are uniform. */
export function greedy(): CollectionPolicy {
  return { ...ONE_STREAM, score: (liveFraction) => -liveFraction };
}
