import { allSettled } from '../../../../devices/array/disks.js';
import { invariant } from '../../../../devices/error.js';
import { apply, invert, multiply, type Vector } from '../gf2.js';
import type { Pass, Shape } from '../pass.js';
import { type CosetPair, Cosets, isBalanced } from './cosets.js';
import type { Permuter } from './permuter.js';
import { type Region, transfer } from './regions.js';

/** A pass seen from its target, so that one which can write in order does. */
export interface Schedule {
  readonly loads: Cosets;
  /** Of the inverse permutation. */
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

export interface Pipeline {
  readonly source: Region;
  readonly target: Region;
  readonly permuter: Permuter;
  readonly signal: AbortSignal;
  onWritten(loadCount: number): void;
}

/** Each round reads a memoryload, permutes the one before and writes the one before that. */
export async function runPass(schedule: Schedule, pipeline: Pipeline): Promise<void> {
  const { loads, complement, blockBits } = schedule;
  const { source, target, permuter, signal } = pipeline;
  const { sources, targets } = permuter;
  const permute = permuter.prepare(loads.gather);
  const read = ({ source: start }: CosetPair, buffer: Uint8Array): Promise<void> =>
    transfer('read', source, { basis: loads.sourceBasis, start, blockBits, buffer }, signal);
  const write = ({ target: start }: CosetPair, buffer: Uint8Array): Promise<void> =>
    transfer('write', target, { basis: loads.targetBasis, start, blockBits, buffer }, signal);

  let toPermute: CosetPair | undefined;
  let toWrite: CosetPair | undefined;
  for (let round = 0; round < loads.count + 2; round++) {
    const toRead = round < loads.count ? loads.pair(round, complement) : undefined;
    const [moving, held] = [round % 2, (round + 1) % 2];
    const work = [
      toRead && read(toRead, sources[moving]),
      toWrite && write(toWrite, targets[moving]),
      toPermute && permute(sources[held], targets[held], toPermute.shift),
    ];
    await allSettled(work.filter((stage) => stage !== undefined));
    if (toWrite) pipeline.onWritten(round - 1);
    [toPermute, toWrite] = [toRead, toPermute];
  }
}
