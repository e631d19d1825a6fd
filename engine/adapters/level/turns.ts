import { nextTurn } from '../../../devices/timers.js';

/** A step is one key read or written, or this many bytes of a value. */
const BYTES_PER_STEP = 1024;
export const STEPS_PER_TURN = 2000;

/**
 * The store answers at once, so a loop of awaited calls would never let timers or I/O run. All the
 * calls on one database count their work here, and wait for the event loop when it is due a turn.
 */
export class Turns {
  #steps = 0;
  #turn: Promise<void> | undefined;

  get isDue(): boolean {
    return this.#steps >= STEPS_PER_TURN;
  }

  count(keys: number, bytes = 0): void {
    this.#steps += keys + bytes / BYTES_PER_STEP;
  }

  /** Every caller waits for the same turn: one loop left running would hold it off. */
  wait(): Promise<void> {
    return (this.#turn ??= nextTurn().then(() => {
      this.#steps = 0;
      this.#turn = undefined;
    }));
  }

  /** Resolves to `result`, after a turn if one is due. */
  deliver<Result>(result: Result): Promise<Result> {
    return this.isDue ? this.wait().then(() => result) : Promise.resolve(result);
  }
}
