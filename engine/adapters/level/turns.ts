// Keeps a loop of awaited Level calls from starving timers and I/O.
import { nextTurn } from '../../../devices/timers.js';

/** The event loop gets a turn after this many keys, or this many bytes of values. */
export const KEYS_PER_TURN = 2000;
export const BYTES_PER_TURN = 2 ** 20;

/**
 * The store answers at once, so a loop of awaited calls would never let timers or I/O run. All the
 * calls on one database count their work here, and wait for the event loop when it is due a turn.
 */
export class Turns {
  #keys = 0;
  #bytes = 0;
  #turn: Promise<void> | undefined;

  get isDue(): boolean {
    return this.#keys >= KEYS_PER_TURN || this.#bytes >= BYTES_PER_TURN;
  }

  count(keys: number, bytes = 0): void {
    this.#keys += keys;
    this.#bytes += bytes;
  }

  /** All callers wait on one promise, since any loop that kept running would block the event loop. */
  wait(): Promise<void> {
    return (this.#turn ??= nextTurn().then(() => {
      this.#keys = this.#bytes = 0;
      this.#turn = undefined;
    }));
  }

  /** Resolves to `result`, after a turn if one is due. */
  deliver<Result>(result: Result): Promise<Result> {
    return this.isDue ? this.wait().then(() => result) : Promise.resolve(result);
  }
}
