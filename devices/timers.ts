// The library's only way to wait or to measure time.
//
// Test runners fake the global timers, the functions of `node:timers` and `node:timers/promises`,
// `process.nextTick` and the global `performance`, perhaps before this module loads. A store that
// waited on those would hang in its users' tests. They leave alone the methods that `scheduler`
// inherits, and the `performance` of `node:perf_hooks`.
import { performance } from 'node:perf_hooks';
import { scheduler } from 'node:timers/promises';

export interface DelayOptions {
  /** With `false`, the wait does not keep the process alive. */
  readonly ref?: boolean;
  /** Ends the wait early, with a rejection. */
  readonly signal?: AbortSignal;
}

export interface Timer {
  cancel(): void;
}

const realScheduler = Object.getPrototypeOf(scheduler) as {
  yield(): Promise<void>;
  wait(millis: number, options?: DelayOptions): Promise<void>;
};

/** The fakes of sinon, vitest and jest carry their `clock`. */
const isTickFake = 'clock' in Reflect.get(process, 'nextTick');
const realNextTick = isTickFake ? undefined : process.nextTick.bind(process);

/** Resolves after the event loop has had a turn, as with `setImmediate`. */
export function nextTurn(): Promise<void> {
  return realScheduler.yield.call(scheduler);
}

/** As `process.nextTick`. If that was already fake when this module loaded, it waits for a turn. */
export function onNextTick(callback: () => void): void {
  if (realNextTick) realNextTick(callback);
  else void nextTurn().then(callback);
}

export function delay(millis: number, options?: DelayOptions): Promise<void> {
  return realScheduler.wait.call(scheduler, millis, options);
}

/**
 * As `setTimeout`, but the timer never keeps the process alive. Cancelling it lets go of
 * `callback`, and leaves Node's own timer to run out, which is far cheaper than aborting it.
 */
export function startTimer(millis: number, callback: () => void): Timer {
  let pending: (() => void) | undefined = callback;
  void delay(millis, { ref: false }).then(() => pending?.());
  return { cancel: () => void (pending = undefined) };
}

/** Milliseconds on a clock that never goes back. Only differences mean anything. */
export function nowMillis(): number {
  return performance.now();
}
