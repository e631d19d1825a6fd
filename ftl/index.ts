// The entry point `wearwell/ftl`: the flash translation layer alone, its simulator and its planners.
export { BlockDevice } from './block-device.js';
export type { CheckpointHead, CheckpointStore, OpenBlock } from './checkpoint/checkpoint-store.js';
export type { SeriesUpdate, StoredSeries, SweepPosition } from './checkpoint/series.js';
export type { FtlOptions } from './ftl.js';
export type { LogicalPage } from './page-tag.js';
export { POLICY_NAMES, type PolicyName } from './policies/index.js';
export { simulate, type SimulationOptions, type SimulationResult } from './simulation/simulate.js';
export { WORKLOAD_NAMES, type WorkloadName } from './simulation/workloads.js';
export type { Wear } from './wear.js';
export {
  erasuresOf,
  type Plan,
  type Problem,
  programsOf,
  type Step,
  STRATEGY_NAMES,
  type StrategyName,
} from './movement/plan.js';
export { lowerBound, planMovement, sparesNeeded } from './movement/planners/index.js';
export { problemFromGroups, randomProblem, type RandomProblemOptions } from './movement/problem.js';
