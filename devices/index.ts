// The entry point `wearwell/devices`: the emulated NAND and disk array.
export { DiskArray, type DiskArrayOptions } from './array/disk-array.js';
export type { BlockAddress, Transfer } from './array/disks.js';
export { type DiskTiming, type StepCounts, StepMeter } from './array/step-meter.js';
export type { ParallelClock } from './clock.js';
export { type ErrorCode, WearwellError } from './error.js';
export type { OpenMode } from './host/host.js';
export { BlockFailure, type NandFaults } from './nand/faults.js';
export { FileMedium, type FileMediumOptions } from './nand/file-medium.js';
export type { Medium, Page } from './nand/medium.js';
export { MemoryMedium } from './nand/memory-medium.js';
export { Nand, type NandCounts } from './nand/nand.js';
export {
  type Geometry,
  type NandPart,
  nandPart,
  type PartChoice,
  type PhysicalPage,
  type PresetName,
  PRESETS,
} from './nand/part.js';
export {
  cachingPrefetching,
  manyWriting,
  type OutputStep,
  type Stay,
} from './scheduling/write-many.js';
export { greedyWriting, lazyPrefetching } from './scheduling/write-once.js';
