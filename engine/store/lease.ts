/** Ends the leases of holders that were dropped without being closed. */
const abandoned = new FinalizationRegistry<Lease>((lease) => lease.end());

/** Keeps old data readable for a snapshot, an iterator or a stream, until that is done with it. */
export class Lease {
  #release: (() => void) | undefined;

  /** `release` runs once, and must not refer to the holder. */
  constructor(holder: object, release: () => void) {
    this.#release = release;
    abandoned.register(holder, this, this);
  }

  get isEnded(): boolean {
    return this.#release === undefined;
  }

  end(): void {
    const release = this.#release;
    this.cancel();
    release?.();
  }

  /** Ends the lease without its `release`, for a holder that has seen to that itself. */
  cancel(): void {
    this.#release = undefined;
    abandoned.unregister(this);
  }
}
