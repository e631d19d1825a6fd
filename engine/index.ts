export { type ErrorCode, WearwellError } from '../devices/error.js';
export type { NandFaults } from '../devices/nand/faults.js';
export type { NandPart, PartChoice, PresetName } from '../devices/nand/part.js';
export type { Wear } from '../ftl/wear.js';
export type { DefragResult, DefragSpec } from './jobs/defrag/index.js';
export type { GcResult, GcSpec } from './jobs/gc.js';
export type { JobProgress } from './schema/progress.js';
export type { JobResult, Jobs, JobSpec, JobType } from './jobs/jobs.js';
export type { MoveSummary } from './jobs/moves.js';
export type { JobOptions, JobRecord, JobState } from './jobs/record.js';
export type { ScrubResult, ScrubSpec } from './jobs/scrub.js';
export type { WearLevelResult, WearLevelSpec } from './jobs/wear-level.js';
export type { Size } from './schema/size.js';
export type { Bytes } from './schema/bytes.js';
export type {
  BatchOperation,
  BatchOptions,
  Collection,
  CollectionOptions,
  CollectionRange,
} from './api/collection.js';
export type { NaturalKey } from './api/natural-keys.js';
export type { Check, Operation, PutOptions, WriteOptions } from './store/arguments.js';
export type { BackupResult } from './recovery/backup.js';
export { open } from './api/open.js';
export type { OpenOptions } from './store/options.js';
export type { Tier } from './store/placement.js';
export type { ByteSource } from './store/source.js';
export type { Range } from './store/range.js';
export type { ProjectedLife } from './store/life.js';
export type { Stats } from './store/stats.js';
export type { WearProfile } from './store/stats.js';
export type { PutStreamOptions, Store } from './api/store.js';
export type { ByteRange } from './store/byte-range.js';
export type { Snapshot, ValueStat } from './store/view.js';
export { repair, type RepairOptions, type RepairReport } from './recovery/index.js';
export type { CheckReport, CheckProblem } from './recovery/check.js';
