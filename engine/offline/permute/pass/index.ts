// Performs the passes of a planned permutation, from the input through scratch to the output.
//
// schedule.ts runs one pass: cosets.ts says which records make each memoryload, regions.ts moves
// them to and from the disks, and permuter.ts rearranges them in memory.
import { invariant } from '../../../../devices/error.js';
import { exactReader, type Input } from '../../../io/input.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Pass, Shape } from '../pass.js';
import { contiguousBits } from './cosets.js';
import { Permuter } from './permuter.js';
import { type Region, regionInPlace, type DiskRange } from './regions.js';
import { runPass, type Schedule, scheduleOf } from './schedule.js';

export { maxMemoryloadBytes, memoryloadsHeld } from './permuter.js';

export interface PassJob {
  readonly shape: Shape;
  readonly recordBytes: number;
  readonly passes: readonly Pass[];
  readonly threadCount: number;
  /** Each pass reads one half of the disks and writes the other. `shape` is that of a half. */
  readonly splitDisks: boolean;
  /** Not called on resuming. The input must allow reads in any order. */
  readonly input: () => Input;
  /** Where the records start in the input; 0 by default. */
  readonly dataOffset?: number;
  readonly outputName: string;
  /** Written before the records. */
  readonly header?: Uint8Array;
  /** How many of the passes an earlier attempt finished; 0 unless resuming. */
  readonly passesDone: number;
  /** Saves what resuming needs. Called after each pass but the last. */
  readonly saveProgress: (passesDone: number) => Promise<void>;
}

/** A smaller vector is permuted in less time than a thread takes to start. */
const MIN_THREADED_JOB_BYTES = 2 ** 22;
/** A smaller memoryload is permuted in less time than a call to a thread takes. */
const MIN_THREADED_LOAD_BYTES = 2 ** 17;

/** Runs the passes that are not yet done, each in exactly 2N/BD steps. */
export async function runPasses(workspace: Workspace, job: PassJob): Promise<void> {
  const { shape, recordBytes, passes } = job;
  const { signal } = workspace;
  invariant(passes.length > 0, 'a permutation has a pass');
  const schedules = passes.map((pass) => scheduleOf(pass, shape));
  const loadBytes = 2 ** shape.memoryBits * recordBytes;
  const vectorBytes = 2 ** shape.indexBits * recordBytes;
  const firstPass = job.passesDone;
  let source =
    firstPass === 0 ? inputRegion(workspace, job) : scratchRegion(workspace, job, firstPass);
  workspace.checkRoom?.(job.outputName, (job.header?.length ?? 0) + vectorBytes);
  const output = await outputRegion(workspace, job, schedules[passes.length - 1]);
  const permuter = new Permuter(loadBytes, recordBytes);
  try {
    if (vectorBytes >= MIN_THREADED_JOB_BYTES && loadBytes >= MIN_THREADED_LOAD_BYTES) {
      // This thread counts as one, since it issues every transfer.
      permuter.startThreads(Math.max(1, job.threadCount - 1), signal);
    }
    for (let pass = firstPass; pass < passes.length; pass++) {
      const isLast = pass === passes.length - 1;
      const target = isLast ? output : scratchRegion(workspace, job, pass + 1);
      const phase = `pass ${pass + 1} of ${passes.length}`;
      const onWritten = (loadCount: number): void =>
        workspace.report({ phase, done: loadCount * loadBytes, total: vectorBytes });
      await runPass(schedules[pass], { source, target, permuter, signal, onWritten });
      if (!isLast) await job.saveProgress(pass + 1);
      source = target;
    }
  } finally {
    await permuter.close();
  }
}

function inputRegion(workspace: Workspace, job: PassJob): Region {
  const diskRange = disksAfter(workspace, job, 0);
  const input = exactReader(job.input());
  return regionInPlace(input, blockBytesOf(job), workspace.meter, diskRange, job.dataOffset);
}

/** Passes alternate between two regions, so the one that a saved state names stays whole. */
function scratchRegion(workspace: Workspace, job: PassJob, passCount: number): Region {
  const { indexBits, blockBits, diskBits } = job.shape;
  const isSecond = passCount % 2 === 0 && !job.splitDisks;
  return {
    ...disksAfter(workspace, job, passCount),
    disks: workspace.scratch(blockBytesOf(job)),
    firstBlock: isSecond ? 2 ** (indexBits - blockBits - diskBits) : 0,
  };
}

async function outputRegion(workspace: Workspace, job: PassJob, last: Schedule): Promise<Region> {
  const isInOrder = contiguousBits(last.loads.targetBasis) === job.shape.memoryBits;
  const output = workspace.createOutput(job.outputName, isInOrder ? 'sequential' : 'seekable');
  const diskRange = disksAfter(workspace, job, job.passes.length);
  if (job.header) await output.write(job.header, 0);
  return regionInPlace(output, blockBytesOf(job), workspace.meter, diskRange, job.header?.length);
}

/** The disks that hold the vector after `passCount` passes. */
function disksAfter({ meter }: Workspace, job: PassJob, passCount: number): DiskRange {
  const diskCount = 2 ** job.shape.diskBits;
  const firstDisk = job.splitDisks ? (passCount % 2) * diskCount : 0;
  invariant(firstDisk + diskCount <= meter.diskCount, 'a pass has the disks of its shape');
  return { firstDisk, diskCount };
}

function blockBytesOf({ shape, recordBytes }: PassJob): number {
  return 2 ** shape.blockBits * recordBytes;
}
