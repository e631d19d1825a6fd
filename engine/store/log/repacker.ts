import { WearwellError } from '../../../devices/error.js';
import { ByteReader } from '../../../ftl/checkpoint/packed-bytes.js';
import type { PageLog } from '../../../ftl/page-log.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import type { Destination } from '../../../ftl/streams.js';
import { NO_SLOT, type Slot } from '../index/entries.js';
import type { KeyIndex } from '../index/key-index.js';
import type { KeyHeat } from '../key-heat.js';
import type { Placement } from '../placement.js';
import type { OldVersion, Versions } from '../versions.js';
import {
  PAGE_HEADER_BYTES,
  readPageHeader,
  type RecordFormat,
  type RecordHeader,
  RecordType,
} from './format.js';
import { LogWriter } from './log-writer.js';
import type { Logs } from './logs.js';
import type { PageSpace } from './page-space.js';

interface Parts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly space: PageSpace;
  readonly logs: Logs;
  readonly heat: KeyHeat;
}

/** A record that starts in `data`, which is the contents of `page`. */
interface Found {
  readonly header: RecordHeader;
  readonly page: LogicalPage;
  readonly offset: number;
  readonly data: Buffer;
  readonly keyAt: number;
  /** The key's, if all of that is in this page. */
  readonly hash: number;
}

/** A live record: its key and its remainder lie side by side in `bytes`, from `at`. */
interface Survivor {
  readonly slot: Slot;
  readonly hash: number;
  readonly keyBytes: number;
  readonly placement: Placement;
  /** Undefined if it is the key's current value. */
  readonly old: OldVersion | undefined;
  readonly bodyChecksum: number;
  readonly bytes: Buffer;
  readonly at: number;
}

/** The store's part in collection: moves the live records out of a victim's log pages. */
export class Repacker {
  readonly #parts: Parts;
  /** The victim's pages, since the device's own buffer does not survive the next read. */
  readonly #copies: Buffer[] = [];
  #pages: readonly LogicalPage[] = [];
  #survivors: Survivor[] = [];

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Declines where no page would be saved, or where one cannot be read. */
  repack(offered: readonly LogicalPage[], destination: Destination, mostPages: number): void {
    const { ftl, format, logs } = this.#parts;
    const unfinished = logs.pagesRunningIn();
    const pages = offered.filter((page) => !unfinished.includes(page));
    const liveBytes = pages.reduce((sum, page) => sum + ftl.liveBytes(page) - PAGE_HEADER_BYTES, 0);
    if (liveBytes > (pages.length - 1) * format.payloadBytes) return;
    while (this.#copies.length < pages.length)
      this.#copies.push(Buffer.allocUnsafeSlow(format.pageSizeBytes));
    try {
      this.#findSurvivors(pages);
    } catch (error) {
      if (error instanceof WearwellError && error.code === 'CORRUPT') return;
      throw error;
    }
    // Records that reach beyond these pages move whole. If they use up the saving here, or more, it
    // is still made: in the pages that they leave.
    const sparePages = mostPages - format.logPagesFilledBy(this.#survivors);
    const isByHeat = sparePages > logs.count && destination.wear !== 'most-worn';
    if (sparePages >= 0) this.#moveSurvivors(destination, isByHeat);
    this.#survivors = [];
  }

  #findSurvivors(pages: readonly LogicalPage[]): void {
    const { ftl, format } = this.#parts;
    this.#pages = pages;
    this.#survivors = [];
    ftl.readEach(pages, (data, index) => this.#copies[index].set(data));
    const carriedIn = new Map<LogicalPage, number>();
    pages.forEach((page, index) => {
      const data = this.#copies[index];
      let unexplainedBytes = ftl.liveBytes(page) - PAGE_HEADER_BYTES;
      const records: Found[] = [];
      format.eachRecord(data, (header, offset, keyAt) =>
        records.push(this.#found(header, page, offset, data, keyAt)),
      );
      const keepIfLive = (record: Found): void => {
        if (unexplainedBytes === 0 || !this.#keepIfLive(record)) return;
        const recordBytes = format.recordBytes(record.header.keyBytes, record.header);
        unexplainedBytes -= Math.min(recordBytes, data.length - record.offset);
      };
      this.#parts.index.eachWarmed(records, keepIfLive, false);
      // Only while the record carried into a page is live can its first page be trusted.
      const { carriedFromPage, carriedFromOffset } = readPageHeader(data);
      if (unexplainedBytes > 0 && carriedFromPage !== NO_PAGE && !pages.includes(carriedFromPage)) {
        carriedIn.set(carriedFromPage, carriedFromOffset);
      }
    });
    for (const [page, offset] of carriedIn) {
      const start = Buffer.from(ftl.read(page));
      const reader = new ByteReader(start, offset, start.length);
      const header = format.readHeader(reader);
      this.#keepIfLive(this.#found(header, page, offset, start, reader.at));
    }
  }

  #found(
    header: RecordHeader,
    page: LogicalPage,
    offset: number,
    data: Buffer,
    keyAt: number,
  ): Found {
    const keyBytes = Math.min(header.keyBytes, data.length - keyAt);
    const hash = this.#parts.index.hashOf(data, keyAt, keyBytes);
    return { header, page, offset, data, keyAt, hash };
  }

  #keepIfLive({ header, page, offset, data, keyAt, hash }: Found): boolean {
    const { format, index, versions, ftl } = this.#parts;
    if (header.type === RecordType.delete) return false;
    const length = header.keyBytes + format.remainderBytes(header.sizeBytes);
    let bytes = data;
    let at = keyAt;
    if (keyAt + header.keyBytes > data.length) {
      // The key is cut in two, and a dead record's later pages may be gone or reused.
      if (!this.#isContinued(page, offset, keyAt + header.keyBytes - data.length)) return false;
      [bytes, at] = [this.#join(page, data, keyAt, header.keyBytes), 0];
      hash = index.hashOf(bytes);
    }
    const current = index.findPlaced(hash, page, offset);
    const mayBeRetained = current === NO_SLOT && versions.hasReaders;
    const slot = mayBeRetained ? index.find(bytes, at, header.keyBytes, hash) : current;
    if (slot === NO_SLOT) return false;
    const old = mayBeRetained ? versions.keptAt(slot, { page, offset }) : undefined;
    const placement = mayBeRetained ? old?.placement : index.entries.placement(slot);
    if (!placement) return false;
    if (keyAt + length > ftl.part.pageSizeBytes) {
      [bytes, at] = [this.#join(page, data, keyAt, length), 0];
    }
    const { keyBytes, bodyChecksum } = header;
    this.#survivors.push({ slot, hash, keyBytes, placement, old, bodyChecksum, bytes, at });
    return true;
  }

  /** Whether the pages after `page` still carry this many bytes of the record at `offset`. */
  #isContinued(page: LogicalPage, offset: number, bytes: number): boolean {
    const { ftl, format } = this.#parts;
    for (let next = ftl.link(page); bytes > 0; next = ftl.link(next)) {
      if (next === NO_PAGE || ftl.isVacant(next) || ftl.kind(next) !== ftl.kind(page)) {
        return false;
      }
      const { carriedFromPage, carriedFromOffset } = readPageHeader(this.#data(next));
      if (carriedFromPage !== page || carriedFromOffset !== offset) return false;
      bytes -= format.payloadBytes;
    }
    return true;
  }

  /** Gathers bytes that start at `from` in a page and run on through its successors. */
  #join(page: LogicalPage, data: Buffer, from: number, length: number): Buffer {
    const joined = Buffer.allocUnsafe(length);
    for (let done = data.copy(joined, 0, from); done < length;) {
      page = this.#parts.ftl.link(page);
      done += this.#data(page).copy(joined, done, PAGE_HEADER_BYTES);
    }
    return joined;
  }

  #data(page: LogicalPage): Buffer {
    const index = this.#pages.indexOf(page);
    return index >= 0 ? this.#copies[index] : this.#parts.ftl.read(page);
  }

  /** Unless `isByHeat`, they go together, in pages of their own whose number is known beforehand. */
  #moveSurvivors(destination: Destination, isByHeat: boolean): void {
    const { ftl, format, index, versions, space, logs, heat } = this.#parts;
    const { birth } = destination;
    const log = isByHeat ? undefined : new LogWriter(ftl, format, space, destination);
    for (const survivor of this.#survivors) {
      const { slot, hash, keyBytes, placement, old, bodyChecksum, bytes, at } = survivor;
      const { sizeBytes, plainBytes, expiresAt, body } = placement;
      const type = old ? RecordType.retained : RecordType.moved;
      const header = {
        type,
        endsBatch: true,
        keyBytes,
        sizeBytes,
        plainBytes,
        expiresAt,
        body,
        bodyChecksum,
      };
      const moved =
        log?.append(header, bytes, at, bytes, at + keyBytes, birth) ??
        logs.append(
          heat.groupForSurvivor(slot),
          hash,
          header,
          bytes,
          at,
          bytes,
          at + keyBytes,
          birth,
        );
      heat.notePage(moved.page, slot);
      if (old) versions.moveKept(old, moved);
      else index.relocate(slot, moved);
      space.addRecord(keyBytes, placement, -1);
    }
    log?.drain();
    space.discardRetired();
  }
}
