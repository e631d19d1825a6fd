/**
 * The description of a move that is saved before it starts, so that it can resume after a crash.
 */

import { crc32 } from 'node:zlib';
import { WearwellError } from '../../devices/error.js';
import { ByteReader, ByteWriter, MAX_VARINT_BYTES } from '../checkpoint/packed-bytes.js';
import { PageKind, type PageTag } from '../page-tag.js';
import { type Plan, type Step, STRATEGY_NAMES, type WriteStep } from './plan.js';

/** The fields of a source page's tag, saved because the tag is erased with its block. */
export type MovedPage = Pick<PageTag, 'logical' | 'kind' | 'link' | 'dataChecksum'>;

/** All that a move needs beside the flash. It must be durable before the move's first write. */
export interface MoveRecord {
  /** The sequence number of every page that the move writes, and of no other page. */
  readonly id: number;
  /** The device block of each block of the plan, spares included. */
  readonly blocks: readonly number[];
  /** The blocks that the move began with. Present only if some have failed and been replaced. */
  readonly origins?: readonly number[];
  /** By datum; undefined for an invalid page. */
  readonly pages: readonly (MovedPage | undefined)[];
  readonly plan: Plan;
}

const CHECKSUM_BYTES = 4;
/** The longest varint of a number below 2^35. */
const FIELD_BYTES = 5;
const SEQUENCE_LIMIT = 2 ** 48;
const NUMBER_LIMIT = 2 ** 31;

/** Varints, then a CRC-32 of them all: a damaged plan could erase the only copy of a page. */
export function encodeMove(record: MoveRecord): Buffer {
  const { id, blocks, pages, plan } = record;
  const writer = new ByteWriter(Buffer.allocUnsafe(maxEncodedBytes(record)));
  const list = <Item>(items: ArrayLike<Item>, write: (item: Item) => void): void => {
    writer.varint(items.length);
    for (let index = 0; index < items.length; index++) write(items[index]);
  };
  writer.varint(id);
  writer.varint(STRATEGY_NAMES.indexOf(plan.strategy));
  list(blocks, (block) => writer.varint(block));
  list(record.origins ?? [], (block) => writer.varint(block));
  list(pages, (page) => writePage(writer, page));
  list(plan.homes, (home) => writer.varint(home + 1));
  list(plan.steps, (step) => writeStep(writer, step));
  const end = writer.bytes.writeUInt32LE(crc32(writer.bytes.subarray(0, writer.at)), writer.at);
  return Buffer.from(writer.bytes.subarray(0, end));
}

export function decodeMove(bytes: Buffer): MoveRecord {
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < 0 || bytes.readUInt32LE(end) !== crc32(bytes.subarray(0, end))) {
    throw malformed('it fails its checksum');
  }
  const reader = new ByteReader(bytes, 0, end);
  const list = <Item>(read: () => Item): Item[] => Array.from({ length: readCount(reader) }, read);
  const id = reader.below(SEQUENCE_LIMIT);
  const strategy = STRATEGY_NAMES[reader.below(STRATEGY_NAMES.length)];
  const blocks = list(() => reader.below(NUMBER_LIMIT));
  const origins = list(() => reader.below(NUMBER_LIMIT));
  const pages = list(() => readPage(reader));
  const homes = Int32Array.from(list(() => reader.below(blocks.length + 1) - 1));
  const steps = list(() => readStep(reader, blocks.length, pages.length));
  if (!reader.isDone) throw malformed('bytes follow its end');
  if (new Set(blocks).size < blocks.length) throw malformed('it names a block twice');
  const record = { id, blocks, pages, plan: { strategy, steps, homes } };
  return origins.length > 0 ? { ...record, origins } : record;
}

function maxEncodedBytes({ blocks, pages, plan }: MoveRecord): number {
  let fields = 6 + 2 * blocks.length + 3 * pages.length + plan.homes.length;
  for (const step of plan.steps) {
    fields += step.kind === 'erase' ? 1 : 1 + step.starts.length + 2 * step.data.length;
  }
  return MAX_VARINT_BYTES + fields * FIELD_BYTES + CHECKSUM_BYTES;
}

function writePage(writer: ByteWriter, page: MovedPage | undefined): void {
  writer.varint(page ? 1 + 2 * page.logical + page.kind : 0);
  if (!page) return;
  writer.varint(page.link + 1);
  writer.at = writer.bytes.writeUInt32LE(page.dataChecksum, writer.at);
}

function readPage(reader: ByteReader): MovedPage | undefined {
  const name = reader.below(1 + 2 * NUMBER_LIMIT) - 1;
  if (name < 0) return undefined;
  return {
    logical: Math.floor(name / 2),
    kind: name % 2 ? PageKind.packed : PageKind.whole,
    link: reader.below(NUMBER_LIMIT + 1) - 1,
    dataChecksum: reader.bytes.readUInt32LE(reader.skip(CHECKSUM_BYTES)),
  };
}

/** A block number's low bit is set for a write. A datum's low bit is set if a weight follows it. */
function writeStep(writer: ByteWriter, step: Step): void {
  writer.varint(2 * step.block + (step.kind === 'write' ? 1 : 0));
  if (step.kind === 'erase') return;
  const { starts, data, weights } = step;
  const pageCount = starts.length - 1;
  writer.varint(pageCount);
  for (let page = 0; page < pageCount; page++) writer.varint(starts[page + 1] - starts[page]);
  for (let term = starts[0]; term < starts[pageCount]; term++) {
    writer.varint(2 * data[term] + (weights[term] === 1 ? 0 : 1));
    if (weights[term] !== 1) writer.varint(weights[term]);
  }
}

function readStep(reader: ByteReader, blockCount: number, datumCount: number): Step {
  const head = reader.below(2 * blockCount);
  const block = Math.floor(head / 2);
  return head % 2 ? readWrite(reader, block, datumCount) : { kind: 'erase', block };
}

function readWrite(reader: ByteReader, block: number, datumCount: number): WriteStep {
  const starts = new Uint32Array(readCount(reader) + 1);
  let termCount = 0;
  for (let page = 1; page < starts.length; page++) {
    termCount += readCount(reader, termCount);
    starts[page] = termCount;
  }
  const data = new Int32Array(termCount);
  const weights = new Uint8Array(termCount);
  for (let term = 0; term < termCount; term++) {
    const head = reader.below(2 * datumCount);
    data[term] = Math.floor(head / 2);
    weights[term] = head % 2 ? reader.below(256) : 1;
  }
  return { kind: 'write', block, starts, data, weights };
}

/**
 * Reads the length of a list. Each item takes at least a byte, so a length beyond the bytes left
 * (less `claimedBytes`, which earlier lists will use) is refused.
 */
function readCount(reader: ByteReader, claimedBytes = 0): number {
  return reader.below(reader.end - reader.at - claimedBytes);
}

function malformed(reason: string): WearwellError {
  return new WearwellError('CORRUPT', `the record of a move is malformed: ${reason}`);
}
