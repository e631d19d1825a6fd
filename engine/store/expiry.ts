import createDebug from 'debug';
import { startTimer, type Timer } from '../../devices/timers.js';
import type { PageLog } from '../../ftl/page-log.js';
import type { Slot } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { Lifecycle } from './lifecycle.js';
import { MAX_EXPIRES_AT, NEVER } from './placement.js';
import type { Generation, Versions } from './versions.js';

const debug = createDebug('wearwell:store');

/** The timer only gives space back, so it can be late. It looks at the clock at least this often. */
const [MIN_WAIT_MILLIS, MAX_WAIT_MILLIS] = [1000, 60_000];

/** Gives milliseconds since 1970. */
export type Clock = () => number;

let clockOfNextStore: Clock | undefined;

/**
 * For the crash simulator: the store that `open` opens, synchronously, keeps time by `clock`. It
 * sets no timer, so that a run can be repeated.
 */
export function withClock<Opened>(clock: Clock | undefined, open: () => Opened): Opened {
  clockOfNextStore = clock;
  try {
    return open();
  } finally {
    clockOfNextStore = undefined;
  }
}

interface Parts {
  readonly ftl: PageLog;
  readonly lifecycle: Lifecycle;
  readonly index: KeyIndex;
  readonly versions: Versions;
}

/**
 * Takes expired keys out of the index. That writes no delete: a record says when it expires, and
 * every cut in the write buffer carries the `horizon`, so recovery drops the same keys again.
 */
export class Expiry {
  /** Called when the timer has removed keys. */
  onExpired: (() => void) | undefined;
  /** For a repair, in which no key may vanish half-way. */
  isFrozen = false;
  readonly #parts: Parts;
  readonly #simulatedClock = clockOfNextStore;
  /** The latest expiry that has taken effect. The store's time never falls back behind it. */
  #horizon = 0;
  /** How far the store's time is ahead of a clock that has stepped back. */
  #leadMillis = 0;
  #savedHorizon = 0;
  #timer: { readonly handle: Timer; readonly dueAt: number } | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.lifecycle.closeListeners.add(() => this.#timer?.handle.cancel());
  }

  /** The horizon for the FTL to record. A read-only store gives none, or a commit would try to write it. */
  get horizon(): number {
    return this.#parts.lifecycle.isReadOnly ? 0 : this.#horizon;
  }

  /** Milliseconds since 1970. While the clock is behind the horizon, time runs on from there. */
  now(): number {
    if (this.isFrozen) return this.#horizon;
    const clock = this.#simulatedClock?.() ?? Date.now();
    this.#leadMillis =
      clock >= this.#horizon ? 0 : Math.max(this.#leadMillis, this.#horizon - clock);
    return clock + this.#leadMillis;
  }

  /** When a value that is written now, with this time to live, expires. */
  after(ttl: number | undefined): number {
    return ttl === undefined ? NEVER : Math.min(MAX_EXPIRES_AT, this.now() + Math.ceil(ttl));
  }

  /** Call it once recovery has made the index, and before any page is counted: theirs may be gone. */
  open(savedHorizon: number): void {
    const { index } = this.#parts;
    this.#horizon = this.#savedHorizon = savedHorizon;
    this.#takeDue((slot) => {
      index.replace(slot, undefined);
      index.forget(slot);
    });
  }

  /** Removes the keys that have expired. Every read and write begins with it. */
  reap(): void {
    const { index, versions, lifecycle } = this.#parts;
    if (index.deadlines.soonest === Infinity) return;
    try {
      this.#takeDue((slot) => versions.assign(slot, undefined));
    } catch (error) {
      lifecycle.halt(error);
    }
  }

  /** As `reap`. What the caller is about to see then outlives the process. */
  reapToRead(): void {
    this.reap();
    this.#saveHorizon();
  }

  /** Whether the key's value in a snapshot has expired since. */
  hides(slot: Slot, generation: Generation | undefined): boolean {
    const { index, versions } = this.#parts;
    if (!generation || !index.entries.hasHadExpiry) return false;
    const expiresAt = versions.placementAt(generation, slot)?.expiresAt;
    if (!expiresAt || expiresAt > this.now()) return false;
    // It may be called in the middle of a walk over the index, and so must not reap.
    this.#horizon = Math.max(this.#horizon, expiresAt);
    this.#saveHorizon();
    return true;
  }

  /** Sets the timer for the soonest expiry. Call it after opening, and after a write. */
  watch(): void {
    if (this.#simulatedClock) return;
    const { soonest } = this.#parts.index.deadlines;
    if (soonest === Infinity || (this.#timer && this.#timer.dueAt <= soonest + MIN_WAIT_MILLIS))
      return;
    const now = this.now();
    const waitMillis = Math.min(MAX_WAIT_MILLIS, Math.max(MIN_WAIT_MILLIS, soonest - now));
    this.#timer?.handle.cancel();
    this.#timer = { handle: startTimer(waitMillis, () => this.#ring()), dueAt: now + waitMillis };
  }

  #ring(): void {
    const { index, lifecycle } = this.#parts;
    const { keyCount } = index;
    this.#timer = undefined;
    try {
      lifecycle.checkOpen();
      this.reap();
      this.watch();
    } catch (error) {
      debug('stopped expiring keys: %s', error);
    }
    if (index.keyCount < keyCount) this.onExpired?.();
  }

  #takeDue(remove: (slot: Slot) => void): void {
    this.#parts.index.deadlines.takeDue(this.now(), (slot, expiresAt) => {
      this.#horizon = Math.max(this.#horizon, expiresAt);
      remove(slot);
    });
  }

  /** A store that cannot be written can still be read, so a failure is left for the next write. */
  #saveHorizon(): void {
    if (this.#horizon === this.#savedHorizon) return;
    const { ftl, lifecycle } = this.#parts;
    this.#savedHorizon = this.#horizon;
    try {
      if (!lifecycle.isReadOnly) ftl.cut();
    } catch (error) {
      debug('cannot note that keys have expired: %s', error);
    }
  }
}
