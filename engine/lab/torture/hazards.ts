import { detailsOf } from '../../../devices/error.js';
import type { Host } from '../../../devices/host/host.js';
import type { NandFaults } from '../../../devices/nand/faults.js';
import type { Random } from '../../../devices/random.js';
import { isError } from '../../../devices/realm.js';
import { type CrashKind, Machine } from './machine.js';

/** Most crashes come soon, for speed. A few come late, so that every long job gets to its end. */
const SOON_OPERATIONS = 32;
const LATE_OPERATIONS = 400;
/** About what the upgrade of a small store takes. */
const UPGRADE_OPERATIONS = 64;
/** In a crash loop, each process dies within this many operations of opening, or of collecting. */
const LOOP_OPERATIONS = 6;
const MAX_LOOP_TRIALS = 16;

/** Each call that may fail once, and among how many of the first such calls. */
const HOST_ERRORS = [
  { method: 'write', code: 'ENOSPC', within: 16 },
  { method: 'write', code: 'EIO', within: 16 },
  { method: 'resize', code: 'ENOSPC', within: 2 },
  { method: 'transact', code: 'ENOSPC', within: 4 },
  { method: 'sync', code: 'EIO', within: 6 },
  { method: 'syncAsync', code: 'EIO', within: 2 },
] as const;

export interface HazardOptions {
  /** Only a store that was created with faults can have its NAND cut. */
  readonly cutsNand: boolean;
  /** Whether there are runs of crashes so early that little but collection gets done. */
  readonly hasCrashLoops: boolean;
}

/** The faults that lie in wait for one store, a trial at a time. */
export class Hazards {
  host: Machine;
  nandFaults: NandFaults | undefined;
  readonly #random: Random;
  readonly #options: HazardOptions;
  #failing: { readonly method: keyof Host; readonly call: number } | undefined;
  /** The crashes still to come in a crash loop. */
  #loop: CrashKind[] = [];
  #operationsAfterOpening: number | undefined;
  #awaitsCollection = false;

  constructor(random: Random, options: HazardOptions) {
    this.#random = random;
    this.#options = options;
    this.host = new Machine(random.uint32());
  }

  get hasFailedCall(): boolean {
    const failing = this.#failing;
    return failing !== undefined && (this.host.calls[failing.method] ?? 0) >= failing.call;
  }

  /** Withdraws the last process's faults, and lays none. */
  beginProcess(kind: CrashKind, shortTransfers = false): void {
    // No call has the number 0.
    if (this.#failing) this.host.failAt(this.#failing.method, 0);
    this.#failing = this.nandFaults = this.#operationsAfterOpening = undefined;
    this.#awaitsCollection = false;
    if (!this.host.wasKilled) this.host = new Machine(this.#random.uint32());
    this.host.startProcess(kind, shortTransfers);
  }

  /** Begins a process, and lays faults for it. */
  beginTrial(isUpgrading = false): void {
    const random = this.#random;
    if (this.#options.hasCrashLoops && this.#loop.length === 0 && random.oneIn(4)) this.#planLoop();
    const kind = this.#loop.pop();
    if (!kind) return this.#beginWithRandomFaults(isUpgrading);
    this.beginProcess(kind);
    this.#operationsAfterOpening = 1 + random.below(LOOP_OPERATIONS);
    this.#awaitsCollection = random.oneIn(2);
  }

  noteOpened(isCollecting: () => boolean): void {
    const operations = this.#operationsAfterOpening;
    if (operations)
      this.host.crashIn(operations, this.#awaitsCollection ? isCollecting : undefined);
  }

  /** Brings the host's crash forward, into the next few operations. */
  crashSoon(): void {
    if (!this.nandFaults) this.host.crashIn(1 + this.#random.below(LOOP_OPERATIONS));
  }

  /** A NAND that is cut while the store opens is out of reach, so only its error can tell. */
  hasCrashed(error: unknown): boolean {
    return this.nandFaults ? isFromPowerCut(error) : this.host.isCut;
  }

  /** A loop is all kills, all power cuts, or a mixture. */
  #planLoop(): void {
    const random = this.#random;
    const kinds = random.pick<CrashKind[]>([['kill'], ['power cut'], ['kill', 'power cut']]);
    const length = 2 + random.below(MAX_LOOP_TRIALS - 1);
    this.#loop = Array.from({ length }, () => random.pick(kinds));
  }

  #beginWithRandomFaults(isUpgrading: boolean): void {
    const random = this.#random;
    const soon = isUpgrading ? UPGRADE_OPERATIONS : SOON_OPERATIONS;
    const cutAt = 1 + random.below(random.oneIn(16) ? LATE_OPERATIONS : soon);
    const cutsNand = this.#options.cutsNand && random.oneIn(5);
    this.beginProcess(!cutsNand && random.oneIn(3) ? 'kill' : 'power cut', random.oneIn(16));
    const { host } = this;
    if (cutsNand) this.nandFaults = { powerCutAt: Math.ceil(cutAt / 2) };
    else host.crashIn(cutAt);
    if (!random.oneIn(12)) return;
    const { method, code, within } = random.pick(HOST_ERRORS);
    this.#failing = { method, call: (host.calls[method] ?? 0) + 1 + random.below(within) };
    host.failAt(method, this.#failing.call, code);
  }
}

/** The layers above the NAND may have wrapped its error in their own. */
function isFromPowerCut(error: unknown): boolean {
  if (!isError(error)) return false;
  return detailsOf(error).reason === 'power cut' || isFromPowerCut(error.cause);
}
