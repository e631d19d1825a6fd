import { asWearwellError, WearwellError } from '../devices/error.js';
import { BlockFailure } from '../devices/nand/faults.js';
import { ERASED_BYTE } from '../devices/nand/medium.js';
import type { Nand } from '../devices/nand/nand.js';
import type { PhysicalPage } from '../devices/nand/part.js';
import { type PageTag, SEQUENCE_LIMIT, writeTag } from './page-tag.js';
import type { OwnerState } from './write-buffer-entry.js';
import { WriteBuffer } from './write-buffer.js';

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
  /** Counts programs and cuts since opening, and says how many of them are durable. */
  changes = 0;
  durableChanges = 0;
  readonly buffer: WriteBuffer | undefined;
  readonly #nand: Nand;
  readonly #spare: Buffer;
  #failure: WearwellError | undefined;

  constructor(nand: Nand) {
    this.#nand = nand;
    const memory = nand.buffer;
    this.buffer = memory && new WriteBuffer(memory, nand.part.pageSizeBytes);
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
    this.changes++;
  }

  /** Appends an entry to the write buffer, if there is one. No batch may be half written. */
  writeEntry(owner: OwnerState): void {
    const { buffer } = this;
    if (buffer?.needsSync(owner)) this.sync();
    this.guard(() => buffer?.append(this.sequence, owner));
  }

  /** As `writeEntry`, for an entry that the next commit has to make durable. */
  cut(owner: OwnerState): void {
    this.writeEntry(owner);
    this.changes++;
  }

  erase(block: number): void {
    this.guard(() => this.#nand.erase(block));
  }

  sync(): void {
    const finish = this.#beginSync();
    this.guard(() => this.#nand.sync());
    finish();
  }

  async syncAsync(): Promise<void> {
    this.checkHealthy();
    const finish = this.#beginSync();
    try {
      await this.#nand.syncAsync();
    } catch (error) {
      throw this.#fail(error);
    }
    // The host reports a lost write to one sync only, which may have been a concurrent one.
    this.checkHealthy();
    finish();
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

  /** Notes what a sync that starts now will cover. Call the result when it has succeeded. */
  #beginSync(): () => void {
    const { sequence, changes, buffer } = this;
    const position = buffer?.beginSync();
    return () => {
      this.durableBelow = Math.max(this.durableBelow, sequence);
      this.durableChanges = Math.max(this.durableChanges, changes);
      if (position) buffer?.endSync(position);
    };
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
