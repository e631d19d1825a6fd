// BMMC (bit-matrix-multiply/complement) permutations: the record at index x moves to Ax ⊕ c, where
// A is a nonsingular matrix of bits. Bit reversal and Gray codes are examples.
//
// plan.ts chooses the sizes, factoring.ts splits A into factors that take one pass each, and pass/
// performs them. See Cushman, "A Multiple Discrete Pass Algorithm on a DEC Alpha 2100", which
// implements the algorithm of Cormen, Sundquist and Wisniewski. The papers' N, M, B and D are the
// records in all, in memory and in a block, and the disks; n, m, b and d are their logarithms.
import { invalidArgument, invalidOption } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';
import { parseSize } from '../../schema/size.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { exactLog2, toRows } from './builders.js';
import { classesOf } from './classes.js';
import { runPasses } from './pass/index.js';
import { type PermutationPlan, planPermutation } from './plan.js';
import { savedPermutation } from './saved-state.js';
import { permutationOf, type PermuteResult, permuteSchema, type PermuteOptions } from './spec.js';

export const permuteOperation: Operation<PermuteOptions, PermuteResult> = {
  name: 'permute',
  schema: permuteSchema,
  run: permute,
};

async function permute(workspace: Workspace, spec: PermuteOptions): Promise<PermuteResult> {
  const { factoring = 'independent', splitDisks = false } = spec;
  const { memoryBytes, blockBytes, threadCount } = resourcesOf(spec);
  const { meter, isDryRun } = workspace;
  if (spec.recordSize === undefined)
    throw invalidOption('recordSize', 'must be given unless the input is a .npy file');
  const recordBytes = parseSize(spec.recordSize, 'recordSize');
  if (recordBytes < 1) throw invalidArgument('a record cannot be empty; give a size of 1 or more');
  let opened: Input | undefined;
  const input = (): Input => (opened ??= workspace.openInput(spec.input));

  const saved = savedPermutation.load(workspace);
  const plan =
    saved?.plan ??
    planPermutation({
      ...permutationOf(spec, indexBitsOf(input(), recordBytes)),
      ...{ recordBytes, memoryBytes, blockBytes, factoring, splitDisks },
      diskCount: meter.diskCount,
    });
  if (!isDryRun) {
    await runPasses(workspace, {
      ...{ shape: plan.shape, passes: plan.passes, recordBytes, threadCount, splitDisks },
      input,
      outputName: spec.output,
      passesDone: saved?.passesDone ?? 0,
      saveProgress: (passesDone) => savedPermutation.save(workspace, { passesDone, plan }),
    });
  }
  const ioSteps = isDryRun ? plan.ioSteps : meter.steps;
  return { factoring, disks: meter.diskCount, ioSteps, ...describe(plan, recordBytes) };
}

function indexBitsOf({ name, sizeBytes }: Input, recordBytes: number): number {
  if (sizeBytes === undefined) {
    throw invalidArgument(
      `${name} is a pipe, which cannot be read out of order; save it to a file`,
    );
  }
  if (sizeBytes % recordBytes !== 0) {
    throw invalidArgument(
      `${name} has ${sizeBytes} bytes, which is not a whole number of ${recordBytes}-byte records`,
      { options: ['recordSize'], remedy: 'check the record size' },
    );
  }
  const bits = exactLog2(sizeBytes / recordBytes);
  if (bits !== undefined) return bits;
  throw invalidArgument(
    `${name} has ${sizeBytes / recordBytes} records of ${recordBytes} bytes, which is not a power of two`,
    { options: ['recordSize'], remedy: 'check the record size, or pad the input' },
  );
}

function describe(
  { shape, passes, ioLowerBound }: PermutationPlan,
  recordBytes: number,
): Omit<PermuteResult, 'factoring' | 'disks' | 'ioSteps'> {
  return {
    ioLowerBound,
    passes: passes.length,
    records: 2 ** shape.indexBits,
    bytes: recordBytes * 2 ** shape.indexBits,
    blockBytes: recordBytes * 2 ** shape.blockBits,
    memoryloadBytes: recordBytes * 2 ** shape.memoryBits,
    factors: passes.map(({ matrix }) => ({
      rows: toRows(matrix).map((row) => row.join('')),
      classes: classesOf(matrix, shape),
    })),
  };
}
