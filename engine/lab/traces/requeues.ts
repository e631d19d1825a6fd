/** How far back a requeue looks for its dispatch: well beyond what a device has in flight. */
const REMEMBERED_EVENTS = 4096;

/**
 * Tells a request's first dispatch from its later ones. A busy driver hands a request back, which
 * is a requeue, and gets it again. A key names a request by its device, operation and sector.
 */
export class Requeues {
  /** A ring of the latest events, each of which sent a request to the device or brought one back. */
  readonly #keys: string[] = [];
  readonly #isDispatch = new Uint8Array(REMEMBERED_EVENTS);
  #eventCount = 0;
  /** The requests that have been counted, and wait to be dispatched again. */
  readonly #waiting: string[] = [];

  /** Whether this is the request's first dispatch. */
  dispatch(key: string): boolean {
    this.#note(key, true);
    const at = this.#waiting.indexOf(key);
    if (at >= 0) this.#waiting.splice(at, 1);
    return at < 0;
  }

  complete(key: string): void {
    this.#note(key, false);
  }

  requeue(key: string): void {
    // The dispatch may be from before the trace, or the driver may have refused the request earlier.
    if (!this.#isInFlight(key)) return;
    this.#note(key, false);
    if (this.#waiting.push(key) > REMEMBERED_EVENTS) this.#waiting.shift();
  }

  #isInFlight(key: string): boolean {
    let returned = 0;
    for (let age = 1; age <= this.#keys.length && returned >= 0; age++) {
      const at = (this.#eventCount - age) % REMEMBERED_EVENTS;
      if (this.#keys[at] === key) returned += this.#isDispatch[at] ? -1 : 1;
    }
    return returned < 0;
  }

  #note(key: string, isDispatch: boolean): void {
    const at = this.#eventCount++ % REMEMBERED_EVENTS;
    this.#keys[at] = key;
    this.#isDispatch[at] = Number(isDispatch);
  }
}
