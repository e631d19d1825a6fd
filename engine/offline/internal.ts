// What the command line uses of the offline operations.
// The package does not export this module, so it may change in any release.
export { bitPermutation } from './permute/builders.js';
export { FACTORINGS } from './permute/factoring.js';
export {
  checkOperation,
  permuteOperation,
  sortOperation,
  transposeOperation,
  vectorOperation,
} from './operations.js';
export type { PermuteResult, PermuteOptions } from './permute/spec.js';
export type { CheckResult, CheckSpec } from './sort/check-spec.js';
export { formatOf } from './sort/index.js';
export { KEY_TYPES } from './sort/record-key.js';
export type { SortResult, SortSpec } from './sort/spec.js';
export { tableKeysOf } from './sort/table/options.js';
export {
  TRANSPOSE_METHODS,
  type TransposeResult,
  type TransposeOptions,
} from './transpose/spec.js';
export { adviseBand } from './vectors/advisor.js';
export { type Dtype, DTYPES, itemBytesOf } from './vectors/dtypes.js';
export type { VectorSpec } from './vectors/index.js';
export { LAYOUT_NAMES, type LayoutName } from './vectors/layout.js';
export { MAP_NAMES, type MapName, OPERATOR_NAMES, type OperatorName } from './vectors/names.js';
export type { PackSpec } from './vectors/pack.js';
export { ROUTE_METHODS, type VectorResult } from './vectors/result.js';
export type { RouteSpec } from './vectors/route/index.js';
export { GRID_KINDS } from './vectors/shift/grid.js';
export type { ShiftSpec } from './vectors/shift/index.js';
export type { RawOptions, TargetSpec } from './vectors/spec.js';
export type { Draft } from './workspace/draft.js';
export { FileDraft } from './workspace/file-draft.js';
export { draftFile } from './workspace/file-io.js';
export { type FileOptions, runOnFiles } from './workspace/on-files.js';
export type { Operation, ResourceOptions } from './workspace/operation.js';
