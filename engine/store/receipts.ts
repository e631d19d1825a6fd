import { nowMillis } from '../../devices/timers.js';

export const MAX_CLIENTS = 128;
/** A receipt is kept for this long after its client has gone. */
export const RECEIPT_MILLIS = 10 * 60_000;

const NUMBER_BYTES = 6;
const COUNTER_PREFIX = 'receipt ';

/**
 * The latest write that was applied for each client in another process. Every cut and checkpoint
 * has them, so they are exactly as durable as those writes, and the next owner repeats none.
 */
export class Receipts {
  readonly #serials = new Map<number, number>();
  /** When each absent client was last heard of, oldest first. */
  readonly #goneAt = new Map<number, number>();
  #encoded: Buffer | undefined;

  /** The same buffer for as long as they are unchanged. */
  get encoded(): Buffer {
    if (this.#goneAt.size > 0) this.#forgetOld();
    if (this.#encoded) return this.#encoded;
    const bytes = Buffer.allocUnsafe(2 * NUMBER_BYTES * this.#serials.size);
    let at = 0;
    for (const receipt of this.#serials) {
      for (const number of receipt) at = bytes.writeUIntLE(number, at, NUMBER_BYTES);
    }
    return (this.#encoded = bytes);
  }

  /** For a checkpoint's head. */
  get counters(): Record<string, number> {
    return Object.fromEntries(
      Array.from(this.#serials, ([client, serial]) => [COUNTER_PREFIX + client, serial]),
    );
  }

  /** From the last cut after a crash, and otherwise from the head. */
  load(encoded: Buffer | undefined, counters: Readonly<Record<string, number>> = {}): void {
    for (let at = 0; encoded && at + 2 * NUMBER_BYTES <= encoded.length; at += 2 * NUMBER_BYTES)
      this.note(
        encoded.readUIntLE(at, NUMBER_BYTES),
        encoded.readUIntLE(at + NUMBER_BYTES, NUMBER_BYTES),
      );
    for (const [name, serial] of encoded ? [] : Object.entries(counters)) {
      if (name.startsWith(COUNTER_PREFIX))
        this.note(Number(name.slice(COUNTER_PREFIX.length)), serial);
    }
    for (const client of this.#serials.keys()) this.noteGone(client);
  }

  covers(client: number, serial: number): boolean {
    return serial <= (this.#serials.get(client) ?? 0);
  }

  note(client: number, serial: number): void {
    // The map's order is that of the latest writes, and the next owner forgets the earliest first.
    this.#serials.delete(client);
    this.#serials.set(client, serial);
    this.#encoded = undefined;
    const oldest = this.#goneAt.keys().next().value;
    if (this.#serials.size > MAX_CLIENTS && oldest !== undefined) this.forget(oldest);
  }

  noteHere(client: number): void {
    this.#goneAt.delete(client);
  }

  noteGone(client: number): void {
    if (this.#serials.has(client)) this.#goneAt.set(client, nowMillis());
  }

  forget(client: number): void {
    this.#goneAt.delete(client);
    if (this.#serials.delete(client)) this.#encoded = undefined;
  }

  #forgetOld(): void {
    for (const [client, goneAt] of this.#goneAt) {
      if (nowMillis() - goneAt < RECEIPT_MILLIS) return;
      this.forget(client);
    }
  }
}
