// Long work, written as a generator that yields wherever it may be paused.
import { nextTurn, nowMillis } from './timers.js';

export type Steps<Result = void> = Generator<void, Result, void>;

const SLICE_MILLIS = 20;

export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

/** Awaits `pause` between every two steps. */
export async function runPausing<Result>(
  steps: Steps<Result>,
  pause: () => Promise<void>,
): Promise<Result> {
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await pause();
  }
}

/** Gives the event loop a turn whenever the work has held it for a while. */
export async function runInSlices<Result>(steps: Steps<Result>): Promise<Result> {
  for (let start = nowMillis(), step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    if (nowMillis() - start < SLICE_MILLIS) continue;
    await nextTurn();
    start = nowMillis();
  }
}
