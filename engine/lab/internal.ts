// What the command line uses of replay, traces and the crash simulator.
// The package does not export this module, so it may change in any release.
export type { FoldingSummary } from './replay/folding.js';
export type { LatencyPercentiles } from './replay/latency.js';
export type { Lifetime } from './replay/lifetime.js';
export {
  logicalPagesOf,
  type PolicyResult,
  type PolicyRun,
  replay,
  type Replay,
} from './replay/replay.js';
export { torture, type TortureOptions } from './torture/index.js';
export { FORMAT_NAMES, type FormatName } from './traces/detection.js';
export type { TraceSource } from './traces/reader.js';
