/**
 * The crash simulator. Its fault model:
 *
 * - The host loses power, and keeps what was synced and a random part of the rest.
 * - The process is killed. The host keeps all that was written, until a later power cut.
 * - The NAND loses power in the middle of a program or an erase.
 * - Transfers are short, or one call fails with `ENOSPC` or `EIO`, a sync included.
 * - Blocks are bad from the factory, or fail to program or to erase, until the part wears out.
 * - The clock jumps forwards or back, while the store is open or between two openings.
 * - Any of these strikes again during recovery, or while a move or a job is being resumed.
 *
 * After each, the store must hold exactly what it held after some write, no older than the last
 * one acknowledged, and must accept a write that fits. docs/faults.md gives the promises in full.
 *
 * An even seed makes an aged store, which mostly collects, and meets crash loops. Of the odd seeds,
 * 1, 5, 9... make a nearly empty one, which does a little of everything, and 3, 7, 11... one that
 * uses expiry, checks, rename, collections and eviction. Odd and even seeds take turns. A run
 * may instead crash copies of an existing store, and so its upgrade from an older format.
 */
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { invalidArgument } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import type { NandFaults } from '../../../devices/nand/faults.js';
import type { NandPart } from '../../../devices/nand/part.js';
import { Random } from '../../../devices/random.js';
import { openOn } from '../../api/open.js';
import type { Stats } from '../../store/stats.js';
import { AgedWorkload } from './aged-workload.js';
import { ApplicationWorkload } from './application-workload.js';
import { CopiedWorkload } from './copied-workload.js';
import { MixedWorkload, WORKLOAD_BYTES } from './mixed-workload.js';
import { broken } from './model.js';
import { Original } from './original.js';
import { type TrialOutcome, Trials, type Workload } from './trials.js';

export interface TortureOptions {
  readonly nand: NandPart;
  readonly faults?: Pick<
    NandFaults,
    'factoryBadBlocks' | 'programFailureRate' | 'eraseFailureRate'
  >;
  /** Every store begins as a copy of the one in this folder, in place of `nand` and `faults`. */
  readonly from?: string;
  readonly seed: number;
  readonly crashes: number;
  readonly durationMillis?: number;
  /** Ends the run after the trial in hand. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (crashes: number, total: number) => void;
}

export interface TortureReport {
  ok: boolean;
  /** Power cuts and kills that really fired. */
  crashes: number;
  /** Those of the crashes that ended the process and left the power on. */
  kills: number;
  readonly crashesByActivity: Record<string, number>;
  /** The same crashes, by the kind of change in which they fell, such as one to the write buffer. */
  readonly crashesByStep: Record<string, number>;
  /** Calls that were made to fail while the power was on. */
  hostErrors: number;
  stores: number;
  agedStores: number;
  wornOutStores: number;
  /** A run from this seed, with the same part and faults, meets the failure in its first store. */
  failure?: { readonly seed: number; readonly trial: number; readonly message: string };
}

/** Few enough that a failure replays in seconds, and that a run meets many kinds of store. */
const TRIALS_PER_STORE = 150;
/** Crashes are simulated, so a real disk's syncs would add nothing but time. */
const MEMORY_FOLDER = '/dev/shm';

/** Crashes one temporary store after another, until a limit is reached or a promise is broken. */
export async function torture(options: TortureOptions): Promise<TortureReport> {
  const report: TortureReport = {
    ok: true,
    crashes: 0,
    kills: 0,
    crashesByActivity: {},
    crashesByStep: {},
    hostErrors: 0,
    stores: 0,
    agedStores: 0,
    wornOutStores: 0,
  };
  const endMillis = Date.now() + (options.durationMillis ?? Infinity);
  const hasTime = (): boolean => !options.signal?.aborted && Date.now() < endMillis;
  const goesOn = (): boolean => report.ok && report.crashes < options.crashes && hasTime();
  const parent = nodeHost.status(MEMORY_FOLDER) ? MEMORY_FOLDER : tmpdir();
  const original = options.from === undefined ? undefined : await Original.open(options.from);
  try {
    for (let { seed } = options; goesOn(); seed = nextSeed(seed)) {
      const folder = join(parent, `wearwell-${randomUUID()}`);
      try {
        const subject = original
          ? copiedStore(folder, original, seed)
          : await newStore(folder, { ...options, seed });
        await tortureStore(subject, { ...options, seed }, { report, hasTime, goesOn });
      } finally {
        nodeHost.remove(folder);
      }
    }
  } finally {
    await original?.close();
  }
  return report;
}

interface Run {
  readonly report: TortureReport;
  /** False once the run is interrupted, or its time is up. */
  readonly hasTime: () => boolean;
  /** Whether another trial is wanted. */
  readonly goesOn: () => boolean;
}

/** Odd and even seeds take turns. */
function nextSeed(seed: number): number {
  return 2 * new Random(seed).below(2 ** 31) + ((seed + 1) % 2);
}

async function createStore(folder: string, nand: NandPart, faults?: NandFaults): Promise<Stats> {
  const store = openOn(nodeHost, folder, { nand, faults });
  const stats = store.stats();
  await store.close();
  if (stats.freeBytes >= WORKLOAD_BYTES) return stats;
  throw invalidArgument(
    `the simulator needs ${WORKLOAD_BYTES} usable bytes and the flash has ${stats.freeBytes}`,
    { options: ['capacity'], remedy: 'raise the capacity' },
  );
}

/** One store, ready for its first trial. */
interface Subject {
  readonly workload: Workload;
  readonly trials: Trials;
  readonly mayWearOut: boolean;
}

async function newStore(folder: string, options: TortureOptions): Promise<Subject> {
  const { nand, seed, faults = {} } = options;
  const isAged = seed % 2 === 0;
  // A part that can fail keeps a larger reserve, which would hide a jam that other parts meet.
  const canFail = !isAged || Object.values(faults).some(Boolean);
  const empty = await createStore(folder, nand, canFail ? { ...faults, seed } : undefined);
  const random = new Random(seed);
  const aged = isAged ? new AgedWorkload(random, empty) : undefined;
  const workload =
    aged ?? (seed % 4 === 1 ? new MixedWorkload(random) : new ApplicationWorkload(random, empty));
  const trials = new Trials(folder, workload, random, {
    nand,
    cutsNand: canFail,
    hasCrashLoops: isAged,
  });
  return {
    workload,
    trials,
    mayWearOut: Boolean(faults.programFailureRate || faults.eraseFailureRate),
  };
}

function copiedStore(folder: string, original: Original, seed: number): Subject {
  original.copyTo(folder);
  const { nand, canFail } = original;
  const random = new Random(seed);
  const workload = new CopiedWorkload(random, original);
  const trials = new Trials(folder, workload, random, {
    nand,
    cutsNand: canFail,
    hasCrashLoops: false,
  });
  return { workload, trials, mayWearOut: canFail };
}

async function tortureStore(subject: Subject, options: TortureOptions, run: Run): Promise<void> {
  const { workload, trials, mayWearOut } = subject;
  const { report, hasTime } = run;
  const aged = workload instanceof AgedWorkload ? workload : undefined;
  const isOver = (): boolean =>
    trials.isWornOut || trials.count >= TRIALS_PER_STORE || !!workload.isFinished;
  report.stores++;
  if (aged) report.agedStores++;
  try {
    if (aged) await trials.runThenKill((store, opening) => aged.age(store, opening, hasTime));
    while (run.goesOn() && !isOver()) {
      count(report, await trials.runNext(), workload.activity);
      options.onProgress?.(report.crashes, options.crashes);
    }
    if (aged && !trials.isWornOut) await trials.runThenKill((store) => aged.fillUp(store, hasTime));
    if (trials.isWornOut) {
      if (!mayWearOut) throw broken('the store turned read-only, though no block can fail');
      report.wornOutStores++;
    }
    await trials.audit();
  } catch (error) {
    const message = `${workload.activity}: ${String(error)}`;
    report.ok = false;
    report.failure = { seed: options.seed, trial: trials.count, message };
  }
}

function count(report: TortureReport, outcome: TrialOutcome, activity: string): void {
  if (outcome.hadHostError) report.hostErrors++;
  if (outcome.ending === 'kill') report.kills++;
  else if (outcome.ending !== 'power cut') return;
  report.crashes++;
  report.crashesByStep[outcome.step] = (report.crashesByStep[outcome.step] ?? 0) + 1;
  report.crashesByActivity[activity] = (report.crashesByActivity[activity] ?? 0) + 1;
}
