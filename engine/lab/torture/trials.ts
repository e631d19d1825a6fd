import { systemCode } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import { IMAGE_FORMAT } from '../../../devices/nand/image/header.js';
import { ImageLayout } from '../../../devices/nand/image/layout.js';
import type { NandPart } from '../../../devices/nand/part.js';
import type { Random } from '../../../devices/random.js';
import { nextTurn } from '../../../devices/timers.js';
import type { FlashMaintenance } from '../../../ftl/flash-maintenance.js';
import { Store } from '../../api/store.js';
import { type Clock, withClock } from '../../store/expiry.js';
import { openCore } from '../../store/open.js';
import type { OpenOptions } from '../../store/options.js';
import { type HazardOptions, Hazards } from './hazards.js';
import type { CrashKind } from './machine.js';
import { broken } from './model.js';
import { shrinkFiles } from './shrinking.js';

export type Ending = CrashKind | 'host error' | 'worn out' | 'closed';

export interface TrialOutcome {
  readonly ending: Ending;
  readonly hadHostError: boolean;
  /** The kind of change in which a crash fell. */
  readonly step: string;
}

/** What a workload may know about the opening that it is given. */
export interface Opening {
  readonly flash: FlashMaintenance;
  /** The store's time, which is ahead of the clock after that has stepped back. */
  readonly now: Clock;
  /** As in `stats()`, which is too slow to ask before every write. */
  readonly freeBytes: () => number;
  /** Shortens the store's files. No move may be under way. */
  readonly shrink: () => Promise<void>;
  /** For work so short that a crash would seldom fall in it by chance. */
  readonly crashSoon: () => void;
  /** False once a fault has struck. A read may hide one, and still answer. */
  readonly isUnharmed: () => boolean;
}

/** The user of one store through all its crashes, who remembers what it was promised. */
export interface Workload {
  /** What the store is doing, to which a crash is put down. */
  activity: string;
  readonly options?: OpenOptions;
  readonly clock?: Clock;
  /** True until a store of an older format has once been opened to write. */
  readonly isUpgrading?: boolean;
  /** True when more trials of this store would show nothing new. */
  readonly isFinished?: boolean;
  /** Verifies a store that has just been opened, puts a value that fits, works on, and closes it. */
  run(store: Store, opening: Opening): Promise<void>;
  /** Verifies the whole of a recovered store, which may be read-only. */
  audit(store: Store, now: Clock): Promise<void>;
  /** Called between two trials. */
  noteEnding?(ending: Ending): void;
}

/** The openings of one store. In each, a process works until it is done or a fault stops it. */
export class Trials {
  /** Those begun so far by `runNext`. */
  count = 0;
  isWornOut = false;
  readonly #folder: string;
  readonly #workload: Workload;
  readonly #hazards: Hazards;
  readonly #layout: ImageLayout;
  /** These parts are smaller than the room that any store may take, so half of them are given none. */
  readonly #hasTightImage: boolean;

  constructor(
    folder: string,
    workload: Workload,
    random: Random,
    options: HazardOptions & { readonly nand: NandPart },
  ) {
    this.#layout = new ImageLayout(options.nand, IMAGE_FORMAT);
    this.#folder = folder;
    this.#workload = workload;
    this.#hazards = new Hazards(random, options);
    this.#hasTightImage = random.oneIn(2);
  }

  async runNext(): Promise<TrialOutcome> {
    this.count++;
    this.#hazards.beginTrial(this.#workload.isUpgrading);
    const ending = await this.#run((store, opening) => this.#workload.run(store, opening));
    this.#workload.noteEnding?.(ending);
    const { host, nandFaults, hasFailedCall } = this.#hazards;
    const step = nandFaults ? 'program or erase' : host.stepOfCrash(this.#layout);
    return { ending, step, hadHostError: hasFailedCall };
  }

  /** Lets `work` run to its end, and then kills the process. */
  async runThenKill(work: Workload['run']): Promise<void> {
    this.#hazards.beginProcess('kill');
    await this.#run(async (store, opening) => {
      await work(store, opening);
      this.#hazards.host.cutPower();
    });
  }

  /** Each trial verifies the one before it. This verifies the last. */
  async audit(): Promise<void> {
    const core = withClock(this.#workload.clock, () =>
      openCore(nodeHost, this.#folder, { readOnly: true }),
    );
    const store = new Store(core);
    await this.#workload.audit(store, () => core.expiry.now()).finally(() => store.close());
  }

  async #run(work: Workload['run']): Promise<Ending> {
    const { host, nandFaults: faults } = this.#hazards;
    let store: Store | undefined;
    try {
      this.#workload.activity = this.#workload.isUpgrading ? 'upgrade' : 'open';
      const options = { ...this.#workload.options, background: false, faults };
      const core = withClock(this.#workload.clock, () => openCore(host, this.#folder, options));
      core.committer.followsClock = false;
      if (this.#hasTightImage) core.budget.slackBytes = 0;
      store = new Store(core);
      this.#hazards.noteOpened(() => core.flash.isCollecting);
      await work(store, {
        flash: core.flash,
        now: () => core.expiry.now(),
        freeBytes: () => Math.max(0, core.capacity.usableBytes - core.space.heldBytes),
        shrink: () => shrinkFiles(core),
        crashSoon: () => this.#hazards.crashSoon(),
        isUnharmed: () => !host.isCut && !this.#hazards.hasFailedCall,
      });
      return 'closed';
    } catch (error) {
      const ending = endingOf(error, this.#hazards);
      // The host goes down with the NAND.
      if (ending === 'power cut') host.cutPower();
      this.isWornOut = ending === 'worn out';
      return ending;
    } finally {
      await store?.close().catch(() => undefined);
      // A sync that nobody waits for must end with its process, and not in the next.
      await nextTurn();
    }
  }
}

/** Throws an error that no injected fault accounts for. No workload writes more than fits. */
function endingOf(error: unknown, hazards: Hazards): Ending {
  const code = systemCode(error);
  if (code === 'CORRUPT') throw error;
  if (hazards.hasCrashed(error)) return hazards.host.wasKilled ? 'kill' : 'power cut';
  if (code === 'IO' && hazards.hasFailedCall) return 'host error';
  if (code === 'READ_ONLY') return 'worn out';
  if (code === 'FULL') throw broken(`a write that fits is refused (${String(error)})`);
  throw error;
}
