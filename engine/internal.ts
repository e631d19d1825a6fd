// What the command line uses of the engine's other floors, beyond the public API in index.ts.
// The package does not export this module, so it may change in any release.
export { collectionKeyOf } from './api/collection-codec.js';
export { connectWithin } from './sharing/connection.js';
export type { ListedVector } from './api/list-vectors.js';
export { MAX_MATRIX_FILE_BYTES, parseMatrix } from './formats/matrix.js';
export { parseTargets } from './formats/targets.js';
export { addressSpaceLimit, NO_GUARD_REGIONS, usesGuardRegions } from './io/address-space.js';
export { ALLOCATION_NAMES } from './io/allocation.js';
export { parseSize, type Size } from './schema/size.js';
export { validate } from './schema/validate.js';
export type { ByteRange } from './store/byte-range.js';
export { checkFit, type Remedies } from './store/fit.js';
export { settingsFrom } from './store/options.js';
export { type Tier, TIERS } from './store/placement.js';
