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

/** Whether the journal may hold a transaction that a crash tore. */
export function isJournalHot(path: string): boolean {
  return withHeader(path, (header) => header[0] !== 0) ?? false;
}

/** The bytes that the open transaction has written to the journal. `knownBytes` is an earlier answer. */
export function journalBytes(path: string, knownBytes: number): number {
  try {
    return measureJournal(path, knownBytes);
  } catch {
    // The count is only for `stats`, so a shortage of descriptors must not fail the transaction.
    return knownBytes;
  }
}

function measureJournal(path: string, knownBytes: number): number {
  const found = withHeader(path, (header, file, sizeBytes) => {
    const record = Buffer.allocUnsafe(RECORD_BYTES);
    let end = knownBytes || header.readUInt32BE(FIRST_RECORD_AT);
    for (; end > 0 && end + RECORD_BYTES <= sizeBytes; end += RECORD_BYTES) {
      file.read(record, RECORD_BYTES, end);
      if (!hasNonce(record, header.readUInt32BE(NONCE_AT))) break;
    }
    return end;
  });
  return found ?? 0;
}

function hasNonce(record: Buffer, nonce: number): boolean {
  let sum = nonce;
  for (let at = PAGE_BYTES - CHECKSUM_STRIDE; at > 0; at -= CHECKSUM_STRIDE) {
    sum += record[FIELD_BYTES + at];
  }
  return sum >>> 0 === record.readUInt32BE(FIELD_BYTES + PAGE_BYTES);
}

function withHeader<Result>(
  path: string,
  use: (header: Buffer, file: HostFile, sizeBytes: number) => Result,
): Result | undefined {
  const status = nodeHost.status(path);
  if (status?.kind !== 'file' || status.sizeBytes < HEADER_BYTES) return undefined;
  const file = new HostFile(nodeHost, path, 'read');
  try {
    const header = Buffer.alloc(HEADER_BYTES);
    file.read(header, HEADER_BYTES, 0);
    return use(header, file, status.sizeBytes);
  } finally {
    file.close();
  }
}
