import { ByteReader } from '../../ftl/checkpoint/packed-bytes.js';
import { type LogicalPage, PageKind, readTag } from '../../ftl/page-tag.js';
import { Extents } from '../store/array/extents.js';
import type { Core } from '../store/core.js';
import { PAGE_HEADER_BYTES, type RecordHeader, RecordType } from '../store/log/format.js';
import type { Placement } from '../store/placement.js';
import { unlessDamaged } from './damage.js';

// Each of these runs within one turn of the event loop, so no write or move can come between the
// two things that it compares.

/** False if the page has a tag that contradicts the map. A damaged tag contradicts nothing. */
export function tagAgrees({ ftl: { map, reader } }: Core, page: LogicalPage): boolean {
  let agrees = true;
  reader.fetchEach([page], ({ spare }) => {
    const tag = readTag(spare);
    agrees =
      !tag || (tag.logical === page && tag.kind === map.kind(page) && tag.link === map.link(page));
  });
  return agrees;
}

/** Whether the block was written after all that the catalog knows of. Such writes start at known places. */
export function isAheadOfCatalog({ ftl }: Core, block: number): boolean {
  const { nand, sequencer, parts } = ftl;
  if (parts.blocks.bad.has(block)) return false;
  const frontier = parts.streams.open.find((open) => open.block === block)?.programmedPages ?? 0;
  return [...new Set([0, frontier])].some((index) => {
    const tag = readTag(nand.read(block * nand.part.pagesPerBlock + index).spare);
    return tag !== undefined && tag.sequence >= sequencer.sequence;
  });
}

/** The header of the record at `placement`, if that is this key's and describes this value. */
export function recordAt(
  { format, values }: Core,
  key: Buffer,
  { page, offset, sizeBytes, body }: Placement,
): RecordHeader | undefined {
  const keyAt = format.headerBytes(key.length, sizeBytes);
  const bytes = Buffer.alloc(keyAt + key.length);
  values.readLog(page, offset, bytes.length, bytes, 0);
  const header = unlessDamaged(() => format.readHeader(new ByteReader(bytes)));
  const agrees =
    header?.keyBytes === key.length &&
    header.type !== RecordType.delete &&
    header.sizeBytes === sizeBytes &&
    (header.body === body || format.bodyPages(sizeBytes) === 0) &&
    key.equals(bytes.subarray(keyAt));
  return agrees ? header : undefined;
}

/** Recounts the live bytes of each log page from the index and of each block, and the reserve. */
export function* accountErrors(core: Core): Generator<string> {
  const { map, nand, parts } = core.ftl;
  const recordBytes = recordBytesByPage(core);
  const blockBytes = new Float64Array(nand.part.blockCount);
  for (let page = 0; page < map.idCount; page++) {
    if (map.isVacant(page)) continue;
    const counted = map.liveBytes(page);
    blockBytes[nand.blockOf(map.physical(page))] += counted;
    if (map.kind(page) !== PageKind.packed) continue;
    const found = recordBytes[page] + PAGE_HEADER_BYTES;
    // Snapshots hold records that the index does not.
    if (counted === found || (counted > found && core.versions.hasReaders)) continue;
    yield `log page ${page} is counted as ${counted} live bytes and holds ${found}`;
  }
  for (const [block, found] of blockBytes.entries()) {
    const counted = parts.blocks.liveBytes(block);
    if (counted !== found)
      yield `block ${block} is counted as ${counted} live bytes and holds ${found}`;
  }
  const { missingReservePages } = core.ftl;
  if (missingReservePages > 0) yield `collection's reserve is ${missingReservePages} pages short`;
}

function recordBytesByPage({ ftl: { map }, index: { entries }, format }: Core): Int32Array {
  const recordBytes = new Int32Array(map.logicalPageCount);
  for (let slot = 0; slot < entries.slotCount; slot++) {
    const placement = entries.placement(slot);
    if (!placement) continue;
    let left = format.recordBytes(entries.keyBytes(slot), placement.sizeBytes);
    for (let { page, offset } = placement; left > 0 && page >= 0; page = map.link(page)) {
      const bytes = Math.min(left, format.pageSizeBytes - offset);
      recordBytes[page] += bytes;
      left -= bytes;
      offset = PAGE_HEADER_BYTES;
    }
  }
  return recordBytes;
}

/** Every array value that a key refers to must have a row, and blocks of its own. */
export function* extentErrors({ files, index }: Core): Generator<string> {
  const record = files.catalog.array.loadRecord();
  const rows = files.catalog.array.loadExtents();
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

export function* rowErrors({ files: { catalog } }: Core): Generator<string> {
  catalog.verify();
  for (const { id, record } of catalog.jobs.load()) {
    if (record === undefined) yield `the row of job ${id} is damaged`;
  }
  for (const [key, record] of catalog.vectors.load()) {
    if (record === undefined) yield `the row of vector ${JSON.stringify(key)} is damaged`;
  }
}
