/** The calls that an adapter has under way, so that closing can wait for them. */
export class PendingCalls {
  readonly #calls = new Set<Promise<unknown>>();

  add<Result>(call: Promise<Result>): Promise<Result> {
    this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }

  /** Never fails: each call reports to its own caller. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#calls);
  }
}
