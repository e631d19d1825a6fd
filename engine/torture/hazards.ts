import { CrashingHost } from '../../devices/host/crashing-host.js';
import type { Host } from '../../devices/host/host.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import type { Random } from '../../devices/random.js';

/** Most cuts come soon, for speed. A few come late, so that every long job gets to its end. */
const SOON_OPERATIONS = 32;
const LATE_OPERATIONS = 400;

/** Each call that may fail once, and among how many of the first such calls. */
const HOST_ERRORS = [
  { method: 'write', code: 'ENOSPC', within: 16 },
  { method: 'write', code: 'EIO', within: 16 },
  { method: 'resize', code: 'ENOSPC', within: 2 },
  { method: 'transact', code: 'ENOSPC', within: 4 },
  { method: 'sync', code: 'EIO', within: 6 },
  { method: 'syncAsync', code: 'EIO', within: 2 },
] as const;

/** The faults that lie in wait for one trial. */
export class Hazards {
  readonly host: CrashingHost;
  readonly nandFaults: NandFaults | undefined;
  readonly #failing: { readonly method: keyof Host; readonly call: number } | undefined;

  constructor(random: Random) {
    const cutAt = 1 + random.below(random.oneIn(16) ? LATE_OPERATIONS : SOON_OPERATIONS);
    this.nandFaults = random.oneIn(5) ? { powerCutAt: Math.ceil(cutAt / 2) } : undefined;
    this.host = new CrashingHost({
      seed: random.uint32(),
      cutAt: this.nandFaults ? undefined : cutAt,
      shortTransfers: random.oneIn(16),
    });
    if (random.oneIn(12)) {
      const { method, code, within } = random.pick(HOST_ERRORS);
      this.#failing = { method, call: 1 + random.below(within) };
      this.host.failAt(method, this.#failing.call, code);
    }
  }

  get hasFailedCall(): boolean {
    const failing = this.#failing;
    return failing !== undefined && (this.host.calls[failing.method] ?? 0) >= failing.call;
  }

  /** A NAND that is cut while the store opens is out of reach, so only its error can tell. */
  hasCutPower(error: unknown): boolean {
    return this.nandFaults ? String(error).includes('lost power') : this.host.isCut;
  }
}
