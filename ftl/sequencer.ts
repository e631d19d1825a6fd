import { asWearwellError, WearwellError } from '../devices/error.js';
import { BlockFailure } from '../devices/nand/faults.js';
import { ERASED_BYTE } from '../devices/nand/medium.js';
import type { Nand } from '../devices/nand/nand.js';
import type { PhysicalPage } from '../devices/nand/part.js';
import { type PageTag, SEQUENCE_LIMIT, writeTag } from './page-tag.js';

/** Writes are refused this far short of the limit, so that any under way can finish. */
const SEQUENCE_HEADROOM = 2 ** 32;

/** A tag without its place in the order of programs. */
export type PageIdentity = Omit<PageTag, 'sequence' | 'durableBelow'>;

/**
 * The FTL's only way to change the device. It numbers the programs and knows which are durable.
 * After one failure nobody can say what the host kept, so every later change fails too. A
 * `BlockFailure` is no such failure: it passes through, for the caller to use another block.
 */
export class Sequencer {
  /** The next page's sequence number. */
  sequence = 0;
  durableBelow = 0;
  readonly #nand: Nand;
  readonly #spare: Buffer;
  #failure: WearwellError | undefined;

  constructor(nand: Nand) {
    this.#nand = nand;
    this.#spare = Buffer.alloc(nand.part.spareSizeBytes, ERASED_BYTE);
  }

  get unsyncedPages(): number {
    return this.sequence - this.durableBelow;
  }

  program(physical: PhysicalPage, data: Uint8Array, identity: PageIdentity): void {
    const { logical, kind, link, isCopy, dataChecksum } = identity;
    const { sequence, durableBelow } = this;
    if (sequence >= SEQUENCE_LIMIT) this.halt(outOfNumbers());
    writeTag({ logical, kind, link, isCopy, sequence, durableBelow, dataChecksum }, this.#spare);
    this.guard(() => this.#nand.program(physical, data, this.#spare));
    this.sequence++;
  }

  erase(block: number): void {
    this.guard(() => this.#nand.erase(block));
  }

  sync(): void {
    this.guard(() => this.#nand.sync());
    this.durableBelow = this.sequence;
  }

  async syncAsync(): Promise<void> {
    this.checkHealthy();
    const covered = this.sequence;
    try {
      await this.#nand.syncAsync();
    } catch (error) {
      throw this.#fail(error);
    }
    // The host reports a lost write to one sync only, which may have been a concurrent one.
    this.checkHealthy();
    this.durableBelow = Math.max(this.durableBelow, covered);
  }

  /** Runs a change to stored state, and treats its failure as the device's. */
  guard<Result>(change: () => Result): Result {
    this.checkHealthy();
    try {
      return change();
    } catch (error) {
      if (error instanceof BlockFailure) throw error;
      throw this.#fail(error);
    }
  }

  /** Stops all writing, for a change that can be neither finished nor undone. */
  halt(failure: WearwellError): never {
    throw this.#fail(failure);
  }

  checkHealthy(): void {
    if (!this.#failure) return;
    throw new WearwellError(
      this.#failure.code,
      `writing has stopped after a failure (${this.#failure.message}); close and reopen`,
      { cause: this.#failure },
    );
  }

  checkNumbersLeft(): void {
    if (this.sequence >= SEQUENCE_LIMIT - SEQUENCE_HEADROOM) throw outOfNumbers();
  }

  #fail(error: unknown): WearwellError {
    const failure = asWearwellError(error, 'write');
    this.#failure ??= failure;
    return failure;
  }
}

function outOfNumbers(): WearwellError {
  return new WearwellError(
    'READ_ONLY',
    'the flash has used up its sequence numbers; copy its data to a new store',
  );
}
