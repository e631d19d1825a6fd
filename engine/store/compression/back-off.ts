/** Failures in a row that cost nothing later, so that mixed data is still compressed. */
const FREE_FAILURES = 4;
const MAX_SKIPPED = 64;

/** Makes attempts ever rarer while they fail, so that data which does not compress costs little. */
export class BackOff {
  #failures = 0;
  #skipsLeft = 0;

  /** Whether to attempt this one. If so, `note` the outcome. */
  allows(): boolean {
    if (this.#skipsLeft === 0) return true;
    this.#skipsLeft--;
    return false;
  }

  note(hasSucceeded: boolean): void {
    this.#failures = hasSucceeded ? 0 : this.#failures + 1;
    this.#skipsLeft = Math.min(MAX_SKIPPED, Math.max(0, this.#failures - FREE_FAILURES));
  }
}
