import { CrashingHost } from '../../../devices/host/crashing-host.js';

/** A power cut loses a random part of what was not synced. A kill loses nothing that was written. */
export type CrashKind = 'power cut' | 'kill';

/**
 * A host on which one process runs after another. What a killed process wrote and did not sync is
 * there for the next to read, and a later power cut may still take it.
 */
export class Machine extends CrashingHost {
  /** Whether the last process was killed. Only then can another start on this machine. */
  wasKilled = false;
  /** The base class reads these at each call. */
  readonly #options: { cutAt?: number; shortTransfers?: boolean };
  #kind: CrashKind = 'power cut';
  #ambush: { readonly operations: number; readonly once: () => boolean } | undefined;

  constructor(seed: number) {
    const options = { seed, cutAt: undefined };
    super(options);
    this.#options = options;
  }

  startProcess(kind: CrashKind, shortTransfers = false): void {
    this.isCut = this.wasKilled = false;
    this.#kind = kind;
    this.#options.cutAt = this.#ambush = undefined;
    this.#options.shortTransfers = shortTransfers;
  }

  /** The process crashes in this operation from now, counted from 1; or from when `once` holds. */
  crashIn(operations: number, once?: () => boolean): void {
    this.#ambush = once && { operations, once };
    if (!once) this.#options.cutAt = this.operations + operations;
  }

  override write(...call: Parameters<CrashingHost['write']>): number {
    if (this.#ambush?.once()) this.crashIn(this.#ambush.operations);
    return super.write(...call);
  }

  /** Crashes the process now, in the way that it was started with. */
  override cutPower(): void {
    if (this.#kind === 'power cut') super.cutPower();
    else this.isCut = this.wasKilled = true;
  }
}
