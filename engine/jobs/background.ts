import createDebug from 'debug';
import { startTimer, type Timer } from '../../devices/timers.js';
import { isDefragWorthwhile } from './defrag/index.js';
import { isGcWorthwhile } from './gc.js';
import type { JobStore } from './job.js';
import { isScrubWorthwhile } from './scrub.js';
import { isWearLevellingWorthwhile } from './wear-level.js';

const debug = createDebug('wearwell:background');

type Service = 'scrub' | 'gc' | 'wear-level' | 'defrag';

interface Runner {
  readonly isIdle: boolean;
  runInBackground(spec: { type: Service }): Promise<void>;
}

/** A store with no write for this long is at rest. */
const REST_MILLIS = 500;
/** A store that never rests is still looked at this often. */
const MAX_BUSY_TICKS = 60;

/**
 * Starts maintenance by itself. It looks once after opening, and then only after writes, a read that
 * strained ECC, or reads that a move would repay: an idle store holds no timer and does no work.
 */
export class Background {
  readonly #store: JobStore;
  readonly #runner: Runner;
  #timer: Timer | undefined;
  #wasWritten = false;
  #wasEverWritten = false;
  #busyTicks = 0;
  #isServing = false;
  #isStopped = false;

  constructor(store: JobStore, runner: Runner) {
    this.#store = store;
    this.#runner = runner;
    this.#arm();
    const wake = (): void => void (this.#timer ?? this.#arm());
    store.flash.onWeakBlock(wake);
    store.flash.readLosses.watch(wake);
  }

  noteWrite(): void {
    this.#wasWritten = this.#wasEverWritten = true;
    if (!this.#timer) this.#arm();
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.cancel();
  }

  #arm(): void {
    this.#wasWritten = false;
    if (!this.#isStopped) this.#timer = startTimer(REST_MILLIS, () => this.#tick());
  }

  #tick(): void {
    const isAtRest = !this.#wasWritten;
    const isDue = isAtRest || ++this.#busyTicks >= MAX_BUSY_TICKS;
    const canServe = isDue && !this.#isServing && this.#runner.isIdle;
    this.#timer = undefined;
    if (!isAtRest || !canServe) this.#arm();
    if (!canServe) return;
    this.#busyTicks = 0;
    this.#isServing = true;
    this.#serve(isAtRest)
      .catch((error: unknown) => debug('gave up: %s', error))
      .finally(() => (this.#isServing = false));
  }

  /** Under a stream of writes, collecting ahead would gain nothing: they collect as they go. */
  async #serve(isAtRest: boolean): Promise<void> {
    const checks: [Service, (store: JobStore) => boolean][] = [
      ['scrub', isScrubWorthwhile],
      ['wear-level', isWearLevellingWorthwhile],
      ['defrag', isDefragWorthwhile],
    ];
    const { flash, values } = this.#store;
    if ((isAtRest && this.#wasEverWritten) || flash.isOversized || values.isOversized) {
      checks.push(['gc', isGcWorthwhile]);
    }
    for (const [type, isWorthwhile] of checks) {
      if (this.#isStopped || !this.#runner.isIdle) return;
      if (isWorthwhile(this.#store)) await this.#runner.runInBackground({ type });
    }
  }
}
