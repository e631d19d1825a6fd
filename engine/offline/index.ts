// Offline operations: sort, permute, transpose and typed vectors, on data larger than memory and
// within a memory budget. This file runs them on plain files.
//
// Each operation has a folder, and reaches its inputs, outputs and scratch disks only through a
// `Workspace` (workspace/), so the same code also runs as a store's job. kernels/ holds the inner
// loops, which are compiled to WebAssembly.
//
// Words used throughout: a pass reads and writes all the data once; a step moves at most one block
// on each disk, in parallel; a run is an ordered sequence that a merge reads; a segment is a few
// neighbouring records that are copied together.
import {
  checkOperation,
  permuteOperation,
  sortOperation,
  transposeOperation,
  vectorOperation,
} from './operations.js';
import type { PermuteOptions, PermuteResult } from './permute/spec.js';
import type { CheckResult, CheckSpec } from './sort/check-spec.js';
import type { SortResult, SortSpec } from './sort/spec.js';
import type { TransposeOptions, TransposeResult } from './transpose/spec.js';
import type { VectorSpec } from './vectors/index.js';
import type { VectorResult } from './vectors/result.js';
import { type FileOptions, runOnFiles } from './workspace/on-files.js';

export { type ErrorCode, WearwellError } from '../../devices/error.js';
export type { FileOptions } from './workspace/on-files.js';
export type { ResourceOptions } from './workspace/operation.js';
export type { MatrixRows, Reblocking, Sides } from './permute/builders.js';
export type { PermutationClass } from './permute/classes.js';
export type { Factoring } from './permute/factoring.js';
export { type Bmmc, bmmc } from './permute/matrices.js';
export type { Factor, PermuteOptions, PermuteResult, PermuteSpec } from './permute/spec.js';
export type { CheckResult, CheckSpec, Disorder } from './sort/check-spec.js';
export type { KeyType } from './sort/record-key.js';
export type { SortAlgorithm, SortResult, SortSpec } from './sort/spec.js';
export type {
  TransposeOptions,
  TransposePass,
  TransposeResult,
  TransposeSpec,
} from './transpose/spec.js';
export { adviseBand, type BandAdvice, type BandQuestion } from './vectors/advisor.js';
export type { Dtype, Scalar } from './vectors/dtypes.js';
export type { VectorSpec } from './vectors/index.js';
export type { Operator } from './vectors/operators.js';
export type { VectorResult } from './vectors/result.js';

/** Sorts lines or binary records within a memory budget. The output appears whole or not at all. */
export async function sort(options: SortSpec & FileOptions): Promise<SortResult> {
  return runOnFiles(sortOperation, options);
}

/** Finds the first line or record that is out of order. It holds only two of them at a time. */
export async function checkOrder(options: CheckSpec & FileOptions): Promise<CheckResult> {
  return runOnFiles(checkOperation, options);
}

/** Moves the record at index x to Ax ⊕ c, in the fewest passes that the memory budget allows. */
export async function permute(options: PermuteOptions & FileOptions): Promise<PermuteResult> {
  return runOnFiles(permuteOperation, options);
}

/** Transposes a .npy or raw array of any shape within a memory budget. */
export async function transpose(options: TransposeOptions & FileOptions): Promise<TransposeResult> {
  return runOnFiles(transposeOperation, options);
}

/** Runs `options.operation`, such as `scan`, on typed vectors of any size within a memory budget. */
export async function vector(options: VectorSpec & FileOptions): Promise<VectorResult> {
  return runOnFiles(vectorOperation, options);
}
