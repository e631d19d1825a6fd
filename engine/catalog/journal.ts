/**
 * Reads SQLite's rollback journal, whose layout is part of SQLite's file format. The file is kept
 * between transactions, so its length says nothing. Like SQLite, this looks at the real file.
 */

import { HostFile } from '../../devices/host/host-file.js';
import { nodeHost } from '../../devices/host/node-host.js';

export const PAGE_BYTES = 4096;
export const JOURNAL_SUFFIX = '-journal';

/** A commit zeroes this much of the header. */
const HEADER_BYTES = 28;
/** In the header: a random number that is new in each transaction, and where the records start. */
const [NONCE_AT, FIRST_RECORD_AT] = [12, 20];
/** A record is a page's number, the page, and a checksum: the nonce plus every 200th byte. */
const FIELD_BYTES = 4;
const RECORD_BYTES = FIELD_BYTES + PAGE_BYTES + FIELD_BYTES;
const CHECKSUM_STRIDE = 200;

/** Shared, since every use of it is over before the next begins. */
const record = Buffer.allocUnsafeSlow(RECORD_BYTES);

/** Whether the journal may hold a transaction that a crash tore. */
export function isJournalHot(path: string): boolean {
  const status = nodeHost.status(path);
  if (status?.kind !== 'file' || status.sizeBytes < HEADER_BYTES) return false;
  HostFile.using(nodeHost, path, 'read', (file) => file.read(record, HEADER_BYTES, 0));
  return record[0] !== 0;
}

/** Follows the journal through one transaction at a time. */
export class JournalMeter {
  readonly #path: string;
  #descriptor: number | undefined;
  /** Where the records that have been counted end; 0 until the header is written. */
  #end = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** The bytes that the open transaction has written since the last call. */
  newBytes(): number {
    const start = this.#end;
    try {
      this.#advance();
    } catch {
      // The count is only for `stats`, so a shortage of descriptors must not fail the transaction.
    }
    return this.#end - start;
  }

  endTransaction(): void {
    const descriptor = this.#descriptor;
    [this.#descriptor, this.#end] = [undefined, 0];
    if (descriptor !== undefined) nodeHost.close(descriptor);
  }

  #advance(): void {
    if (!this.#read(HEADER_BYTES, 0)) return;
    const nonce = record.readUInt32BE(NONCE_AT);
    this.#end ||= record.readUInt32BE(FIRST_RECORD_AT);
    while (this.#end > 0 && this.#read(RECORD_BYTES, this.#end) && hasNonce(nonce))
      this.#end += RECORD_BYTES;
  }

  /** False if the file ends sooner. */
  #read(bytes: number, position: number): boolean {
    this.#descriptor ??= nodeHost.open(this.#path, 'read');
    return nodeHost.read(this.#descriptor, record, 0, bytes, position) === bytes;
  }
}

function hasNonce(nonce: number): boolean {
  let sum = nonce;
  for (let at = PAGE_BYTES - CHECKSUM_STRIDE; at > 0; at -= CHECKSUM_STRIDE) {
    sum += record[FIELD_BYTES + at];
  }
  return sum >>> 0 === record.readUInt32BE(FIELD_BYTES + PAGE_BYTES);
}
