/** The garbage collection policies, by name. `policy.ts` says what a policy decides. */

import { costBenefit } from './cost-benefit.js';
import { greedy } from './greedy.js';
import { hotCold } from './hot-cold.js';
import { lifetime } from './lifetime.js';
import type { PolicyFactory } from './policy.js';

export const POLICY_NAMES = ['hot-cold', 'greedy', 'cost-benefit', 'lifetime'] as const;
export type PolicyName = (typeof POLICY_NAMES)[number];

export const DEFAULT_POLICY: PolicyName = 'lifetime';

export const POLICIES: Readonly<Record<PolicyName, PolicyFactory>> = {
  'hot-cold': hotCold,
  greedy,
  'cost-benefit': costBenefit,
  lifetime,
};
