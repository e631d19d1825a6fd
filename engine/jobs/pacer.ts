import { delay, nextTurn, nowMillis } from '../../devices/timers.js';

/** For this long after a write, the store counts as busy. */
const BUSY_MILLIS = 10;
/** Beside writers, a job rests this many times as long as it has worked, within the bounds. */
const REST_PER_WORK = 4;
const MIN_REST_MILLIS = 1;
const MAX_REST_MILLIS = 25;

/** Decides how long a job rests between slices: not at all when it has the store to itself. */
export class Pacer {
  readonly #userBytes: () => number;
  readonly #isBackground: boolean;
  readonly #signal: AbortSignal;
  #userBytesSeen: number;
  #busyUntil = 0;
  #sliceStart = nowMillis();

  constructor(userBytes: () => number, isBackground: boolean, signal: AbortSignal) {
    this.#userBytes = userBytes;
    this.#isBackground = isBackground;
    this.#signal = signal;
    this.#userBytesSeen = userBytes();
  }

  async pause(): Promise<void> {
    const now = nowMillis();
    if (this.#userBytes() !== this.#userBytesSeen) this.#busyUntil = now + BUSY_MILLIS;
    this.#userBytesSeen = this.#userBytes();
    // After an abort someone is waiting for the job.
    if (this.#signal.aborted) await nextTurn();
    else if (now < this.#busyUntil) await this.#rest(REST_PER_WORK * (now - this.#sliceStart));
    else await (this.#isBackground ? this.#rest(0) : nextTurn());
    this.#sliceStart = nowMillis();
  }

  /**
   * An unreferenced timer lets an idle process end, and unlike an unreferenced immediate it also
   * wakes a live one that is waiting for I/O.
   */
  #rest(millis: number): Promise<void> {
    const bounded = Math.max(MIN_REST_MILLIS, Math.min(MAX_REST_MILLIS, Math.round(millis)));
    const options = { ref: !this.#isBackground, signal: this.#signal };
    return delay(bounded, options).catch(() => {});
  }
}
