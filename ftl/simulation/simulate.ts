import { invalidArgument, invalidOption } from '../../devices/error.js';
import { Nand } from '../../devices/nand/nand.js';
import type { NandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { BlockDevice } from '../block-device.js';
import { TAG_BYTES } from '../page-tag.js';
import { DEFAULT_POLICY, type PolicyName } from '../policies/index.js';
import { totalErasures, type Wear, wearOf } from '../wear.js';
import { checkMemory, checkPageWrites } from './limits.js';
import { WORKLOAD_NAMES, type WorkloadName, WORKLOADS } from './workloads.js';

export interface SimulationOptions {
  readonly part: NandPart;
  readonly workload: WorkloadName;
  /** The live share of raw capacity. */
  readonly fill: number;
  readonly policy?: PolicyName;
  readonly wearThreshold?: number;
  readonly seed?: number;
  /** The live data is overwritten this many times to reach a steady state, and again to measure. */
  readonly rounds?: number;
  readonly onProgress?: (done: number, total: number) => void;
  /** @internal Called after the first fill and after each round, with the pages written so far. */
  readonly onRound?: (pagesWritten: number, nand: Pick<Nand, 'counts' | 'eraseCounts'>) => void;
}

export interface SimulationResult {
  readonly workload: WorkloadName;
  readonly policy: PolicyName;
  readonly fill: number;
  /** Pages programmed for each page written, in the steady state. */
  readonly writeAmplification: number;
  /** Pages written in the steady state, and their time on the device's clock. */
  readonly pagesWritten: number;
  readonly simulatedSeconds: number;
  /** These two cover the whole run. */
  readonly erasures: number;
  readonly wear: Wear;
}

/** What a page holds has no effect on where it goes, so pages shrink to this and large parts fit. */
export const STAND_IN_PAGE_BYTES = 4;
const DEFAULT_ROUNDS = 20;
/** The command keeps a sample of every round. */
const MAX_ROUNDS = 1e6;

export function standInFor(part: NandPart): NandPart {
  return { ...part, pageSizeBytes: STAND_IN_PAGE_BYTES, spareSizeBytes: TAG_BYTES };
}

/** Runs a synthetic workload through the real FTL on a NAND in memory, with no checkpoints. */
export function simulate(options: SimulationOptions): SimulationResult {
  const { part, workload, fill, seed = 1, rounds = DEFAULT_ROUNDS, onProgress, onRound } = options;
  const { policy, wearThreshold } = options;
  const pageCount = Math.floor(fill * (part.blockCount * part.pagesPerBlock));
  checkOptions(workload, rounds, pageCount, fill);
  const pageWrites = (1 + 2 * rounds) * pageCount;
  checkPageWrites(pageWrites, 'use a smaller part or fewer rounds', ['capacity', 'rounds']);
  checkMemory(part, pageWrites);
  const nand = new Nand(standInFor(part));
  const device = new BlockDevice(nand, { logicalPageCount: pageCount, policy, wearThreshold });
  const { usablePages } = device.ftl.budget;
  if (pageCount > usablePages) {
    const most = Math.floor((100 * usablePages) / nand.pageCount) / 100;
    throw invalidArgument(
      `a fill of ${fill} leaves collection no room; this part takes at most ${most}`,
      { options: ['fill'] },
    );
  }

  const random = new Random(seed);
  const pageOfRank = random.permutation(pageCount);
  const nextRank = WORKLOADS[workload](pageCount, random);
  const data = Buffer.alloc(STAND_IN_PAGE_BYTES);
  function overwrite(roundsBefore: number): void {
    for (let round = 1; round <= rounds; round++) {
      for (let write = 0; write < pageCount; write++) device.write(pageOfRank[nextRank()], data);
      onRound?.((1 + roundsBefore + round) * pageCount, nand);
      onProgress?.(roundsBefore + round, 2 * rounds);
    }
  }

  for (let page = 0; page < pageCount; page++) device.write(page, data);
  onRound?.(pageCount, nand);
  overwrite(0);
  const programsBefore = nand.counts.programs;
  const microsBefore = nand.clock.wait();
  overwrite(rounds);
  const pagesWritten = rounds * pageCount;
  return {
    workload,
    policy: policy ?? DEFAULT_POLICY,
    fill,
    writeAmplification: (nand.counts.programs - programsBefore) / pagesWritten,
    pagesWritten,
    simulatedSeconds: (nand.clock.wait() - microsBefore) / 1e6,
    erasures: totalErasures(nand),
    wear: wearOf(nand),
  };
}

function checkOptions(
  workload: WorkloadName,
  rounds: number,
  pageCount: number,
  fill: number,
): void {
  if (!WORKLOAD_NAMES.includes(workload)) {
    throw invalidArgument(
      `unknown workload "${workload}"; choose from ${WORKLOAD_NAMES.join(', ')}`,
    );
  }
  if (!(pageCount >= 1 && fill <= 1)) {
    throw invalidArgument(`the fill is a share of the capacity, such as 0.8, not ${fill}`, {
      options: ['fill'],
    });
  }
  if (!Number.isInteger(rounds) || rounds < 1 || rounds > MAX_ROUNDS) {
    throw invalidOption('rounds', `must be a whole number from 1 to ${MAX_ROUNDS}, not ${rounds}`);
  }
}
