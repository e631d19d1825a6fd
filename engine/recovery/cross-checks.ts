import { ByteReader } from '../../ftl/checkpoint/packed-bytes.js';
import { NO_PAGE, PageKind } from '../../ftl/page-tag.js';
import { Extents } from '../store/array/extents.js';
import type { Inspection } from '../store/inspection.js';
import { PAGE_HEADER_BYTES, type RecordHeader, RecordType } from '../store/log/format.js';
import type { Placement } from '../store/placement.js';
import { unlessDamaged } from './damage.js';

// Each of these runs within one turn of the event loop, so no write or move can come between the
// two things that it compares.

/** The header of the record at `placement`, if that is this key's and describes this value. */
export function recordAt(
  { format, reader }: Inspection,
  key: Buffer,
  placement: Placement,
): RecordHeader | undefined {
  const { page, offset, sizeBytes, plainBytes, body } = placement;
  const keyAt = format.headerBytes(key.length, placement);
  const bytes = Buffer.alloc(keyAt + key.length);
  reader.readLog(page, offset, bytes.length, bytes, 0);
  const header = unlessDamaged(() => format.readHeader(new ByteReader(bytes)));
  const agrees =
    header?.keyBytes === key.length &&
    header.type !== RecordType.delete &&
    header.sizeBytes === sizeBytes &&
    header.plainBytes === plainBytes &&
    header.expiresAt === placement.expiresAt &&
    (header.body === body || format.bodyPages(sizeBytes) === 0) &&
    key.equals(bytes.subarray(keyAt));
  return agrees ? header : undefined;
}

/** Recounts the live bytes of each log page from the index, and then has the FTL do its own recount. */
export function* accountErrors(inspection: Inspection): Generator<string> {
  const { flash, versions } = inspection;
  const recordBytes = recordBytesByPage(inspection);
  for (let page = 0; page < recordBytes.length; page++) {
    const isOnFlash = flash.physical(page) !== NO_PAGE;
    if (isOnFlash && flash.kind(page) !== PageKind.packed) continue;
    // An open page's header is not counted until it is programmed.
    const found = recordBytes[page] + (isOnFlash ? PAGE_HEADER_BYTES : 0);
    const counted = flash.liveBytes(page);
    // Snapshots hold records that the index does not.
    if (counted === found || (counted > found && versions.hasReaders)) continue;
    yield `log page ${page} is counted as ${counted} live bytes and holds ${found}`;
  }
  yield* flash.accountErrors();
}

function recordBytesByPage({ flash, entries, format }: Inspection): Int32Array {
  const recordBytes = new Int32Array(flash.logicalPageCount);
  for (let slot = 0; slot < entries.slotCount; slot++) {
    const placement = entries.placement(slot);
    if (!placement) continue;
    let left = format.recordBytes(entries.keyBytes(slot), placement);
    for (let { page, offset } = placement; left > 0 && page >= 0; page = flash.link(page)) {
      const bytes = Math.min(left, format.pageSizeBytes - offset);
      recordBytes[page] += bytes;
      left -= bytes;
      offset = PAGE_HEADER_BYTES;
    }
  }
  return recordBytes;
}

/** Every array value that a key refers to must have a row, and blocks of its own. */
export function* extentErrors({ catalog, index }: Inspection): Generator<string> {
  const record = catalog.array.loadRecord();
  const rows = catalog.array.loadExtents();
  const owners = new Map<string, number>();
  for (const id of index.arrayIds) {
    const row = rows.get(id);
    if (!row || !record) {
      yield `the row of array value ${id} is ${rows.has(id) ? 'damaged' : 'missing'}`;
      continue;
    }
    for (const { disk, block } of Extents.decode(
      row,
      record.paths.length,
      record.blockBytes,
    ).blocks()) {
      const address = `block ${block} of disk ${disk}`;
      const owner = owners.get(address);
      if (owner !== undefined) yield `array values ${owner} and ${id} both claim ${address}`;
      owners.set(address, id);
    }
  }
}

export function* rowErrors({ catalog, dictionaries }: Inspection): Generator<string> {
  catalog.verify();
  yield* dictionaries.errors();
  for (const { id, record } of catalog.jobs.load()) {
    if (record === undefined) yield `the row of job ${id} is damaged`;
  }
  for (const [key, record] of catalog.vectors.load()) {
    if (record === undefined) yield `the row of vector ${JSON.stringify(key)} is damaged`;
  }
}
