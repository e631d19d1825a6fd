// What the command line uses of the devices.
// The package does not export this module, so it may change in any release.
export { MAX_DISK_COUNT } from './array/step-meter.js';
export {
  asWearwellError,
  attempt,
  DetailedError,
  detailsOf,
  type ErrorCode,
  invalidArgument,
  invariant,
  systemCode,
  WearwellError,
} from './error.js';
export type { Host } from './host/host.js';
export { nodeHost } from './host/node-host.js';
export { formatBytes, shortened } from './messages.js';
export {
  type Geometry,
  type NandPart,
  nandPart,
  PRESET_NAMES,
  type PresetName,
} from './nand/part.js';
