// What the command line uses of the FTL.
// The package does not export this module, so it may change in any release.
export { type Problem, STRATEGY_NAMES, type StrategyName } from './movement/plan.js';
export { problemFromGroups, randomProblem } from './movement/problem.js';
export { DEFAULT_POLICY, POLICY_NAMES, type PolicyName } from './policies/index.js';
export {
  type MoveCost,
  type MoveStudy,
  type StepSummary,
  studyMove,
} from './simulation/move-study.js';
export { checkMoveSize } from './simulation/move-trial.js';
export { simulate, type SimulationOptions, type SimulationResult } from './simulation/simulate.js';
export { WORKLOAD_NAMES, type WorkloadName } from './simulation/workloads.js';
export { type Wear, wearOf } from './wear.js';
