import { basename } from 'node:path';
import { CrashingHost } from '../../../devices/host/crashing-host.js';
import type { Host } from '../../../devices/host/host.js';
import type { ImageLayout } from '../../../devices/nand/image/layout.js';
import { IMAGE } from '../../store/files.js';

/** A power cut loses a random part of what was not synced. A kill loses nothing that was written. */
export type CrashKind = 'power cut' | 'kill';

/** The kinds of call that a report names. Those left out change the names in a folder. */
const STEPS: Partial<Record<keyof Host, string>> = {
  sync: 'sync',
  syncAsync: 'sync',
  syncDirectory: 'sync',
  resize: 'resize',
  transact: 'transaction',
};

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
  #imageDescriptor: number | undefined;
  /** Where the latest write began, if it went to the image. */
  #imagePosition: number | undefined;

  constructor(seed: number) {
    const options = { seed, cutAt: undefined };
    super(options);
    this.#options = options;
  }

  startProcess(kind: CrashKind, shortTransfers = false): void {
    this.isCut = this.wasKilled = false;
    this.#kind = kind;
    this.#options.cutAt = this.#ambush = this.#imageDescriptor = undefined;
    this.#options.shortTransfers = shortTransfers;
  }

  /** The process crashes in this operation from now, counted from 1; or from when `once` holds. */
  crashIn(operations: number, once?: () => boolean): void {
    this.#ambush = once && { operations, once };
    if (!once) this.#options.cutAt = this.operations + operations;
  }

  /** What the process was doing to the host when it crashed. */
  stepOfCrash({ bufferAt, bufferBytes }: ImageLayout): string {
    const [method, position] = [this.latestOperation, this.#imagePosition];
    if (method !== 'write') return (method && STEPS[method]) ?? 'folder';
    if (position === undefined) return 'other file';
    return position >= bufferAt && position < bufferAt + bufferBytes ? 'write buffer' : 'image';
  }

  override open(...call: Parameters<CrashingHost['open']>): number {
    const [path, mode] = call;
    const descriptor = super.open(...call);
    if (mode === 'write' && basename(path) === IMAGE) this.#imageDescriptor = descriptor;
    return descriptor;
  }

  override write(...call: Parameters<CrashingHost['write']>): number {
    const [descriptor, , , , position] = call;
    if (!this.isCut)
      this.#imagePosition = descriptor === this.#imageDescriptor ? position : undefined;
    if (this.#ambush?.once()) this.crashIn(this.#ambush.operations);
    return super.write(...call);
  }

  /** Crashes the process now, in the way that it was started with. */
  override cutPower(): void {
    if (this.#kind === 'power cut') super.cutPower();
    else this.isCut = this.wasKilled = true;
  }
}
