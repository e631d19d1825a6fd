// One pass of a permutation: the order of its memoryloads, and their way through the pipeline.
import { invariant } from '../../../../devices/error.js';
import { runPipeline } from '../../../io/pipeline.js';
import { apply, invert, multiply, type Vector } from '../gf2.js';
import type { Pass, Shape } from '../pass.js';
import { type CosetPair, Cosets, isBalanced } from './cosets.js';
import type { Permuter } from './permuter.js';
import { type Region, transfer } from './regions.js';

/** Memoryloads are taken in the target's order, so that a pass writes sequentially if it can. */
export interface Schedule {
  readonly loads: Cosets;
  /** The complement of the inverse permutation, which maps a target index to its source. */
  readonly complement: Vector;
  readonly blockBits: number;
}

export function scheduleOf({ matrix, complement, subspace }: Pass, shape: Shape): Schedule {
  const { indexBits, memoryBits, blockBits, diskBits } = shape;
  const inverse = invert(matrix);
  invariant(inverse !== undefined, 'a pass is nonsingular');
  const loads = new Cosets(inverse, multiply(matrix, subspace));
  invariant(
    matrix.length === indexBits && loads.targetBasis.length === memoryBits,
    'a pass fits its shape',
  );
  invariant(
    [loads.sourceBasis, loads.targetBasis].every((basis) => isBalanced(basis, blockBits, diskBits)),
    'a pass moves whole blocks and meets every disk equally',
  );
  return { loads, complement: apply(inverse, complement), blockBits };
}

export interface PassContext {
  readonly source: Region;
  readonly target: Region;
  readonly permuter: Permuter;
  readonly signal: AbortSignal;
  readonly onWritten: (loadCount: number) => void;
}

/** Each round reads a memoryload, permutes the one before and writes the one before that. */
export function runPass(schedule: Schedule, context: PassContext): Promise<void> {
  const { loads, complement, blockBits } = schedule;
  const { source, target, permuter, signal, onWritten } = context;
  const { sources, targets } = permuter;
  const permute = permuter.prepare(loads.gather);
  const read = ({ source: start }: CosetPair, index: number): Promise<void> => {
    const load = { basis: loads.sourceBasis, start, blockBits, buffer: sources[index % 2] };
    return transfer('read', source, load, signal);
  };
  const compute = ({ shift }: CosetPair, index: number): Promise<void> =>
    permute(sources[index % 2], targets[index % 2], shift);
  const write = ({ target: start }: CosetPair, index: number): Promise<void> => {
    const load = { basis: loads.targetBasis, start, blockBits, buffer: targets[index % 2] };
    return transfer('write', target, load, signal);
  };
  return runPipeline(
    loads.pairs(complement),
    { read, compute, write, onFinished: onWritten },
    signal,
  );
}
