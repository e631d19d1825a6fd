import { type LogicalPage, NO_PAGE } from '../../ftl/page-tag.js';
import type { Cut } from '../../ftl/write-buffer-entry.js';
import {
  endPage,
  PAGE_HEADER_BYTES,
  readPageHeader,
  RecordFormat,
  type RecordHeader,
  RecordType,
} from '../store/log/format.js';
import { unlessDamaged } from './damage.js';
import type { PageSurvey } from './page-survey.js';
import type { RawImage, RawPage } from './raw-image.js';

export interface FoundRecord {
  readonly header: RecordHeader;
  /** When the page in which it starts was written. */
  readonly writtenAt: number;
  readonly key: Buffer;
  /** Undefined if it ran on into a page that is gone, or if its batch was never finished. */
  readonly remainder: Buffer | undefined;
  /** Undefined unless the pages that were written for this very record are all intact. */
  body(): RawPage[] | undefined;
}

/** A log page, from the flash or from the write buffer. */
interface LogPage {
  readonly writtenAt: number;
  readonly logical: LogicalPage;
  readonly link: LogicalPage;
  /** Of its earliest copy. */
  readonly sequence: number;
  data(): Buffer;
}

/** Every record whose key can be read, newest first. */
export function* recordsIn(image: RawImage, survey: PageSurvey): Generator<FoundRecord> {
  const format = new RecordFormat(image.shape.pageSizeBytes);
  const cut = image.lastCut();
  const pages = logPagesOf(image, survey, cut);
  // A log that stops in mid-batch was cut by a crash, unless what came after it had been durable.
  const durableBelow = Math.max(survey.durableBelow, cut?.sequence ?? 0);
  // A batch may be spread over several open pages, so an intact cut is the better witness.
  const lastCut = cut?.sequence === durableBelow ? cut : undefined;
  let isTorn = !lastCut && pages.length > 0 && durableBelow <= pages[0].sequence + 1;
  /** Of the pages already passed, the earliest with each number. */
  const later = new Map<LogicalPage, LogPage>();
  for (const page of pages) {
    const data = page.data();
    const starts: { header: RecordHeader; offset: number; keyAt: number }[] = [];
    format.eachRecord(data, (header, offset, keyAt) => starts.push({ header, offset, keyAt }));
    isTorn &&= page.sequence >= durableBelow;
    for (const { header, offset, keyAt } of starts.reverse()) {
      const { keyBytes, sizeBytes, endsBatch } = header;
      const length = keyBytes + format.remainderBytes(sizeBytes);
      let bytes = data.subarray(keyAt, keyAt + length);
      for (const more of bytes.length < length ? continuations(page, offset, later) : []) {
        bytes = Buffer.concat([bytes, more.subarray(0, length - bytes.length)]);
        if (bytes.length === length) break;
      }
      const isWhole = bytes.length === length;
      isTorn &&= !(endsBatch && isWhole);
      if (bytes.length < keyBytes) continue;
      const isUnfinished = isTorn || isPast(lastCut, page, offset);
      // Until a cut, what was moved or renamed is still where it was.
      if (isUnfinished && lastCut && header.type === RecordType.moved) continue;
      yield {
        header,
        writtenAt: page.writtenAt,
        key: bytes.subarray(0, keyBytes),
        remainder: isWhole && !isUnfinished ? bytes.subarray(keyBytes) : undefined,
        body: () => survey.bodyOf(header, format.bodyPages(sizeBytes), page.sequence),
      };
    }
    later.set(page.logical, page);
  }
}

/** Whether the record at `offset` was written after the cut. */
function isPast(cut: Cut | undefined, page: LogPage, offset: number): boolean {
  if (!cut || page.sequence < cut.sequence) return false;
  return offset >= (cut.openPages.find((open) => open.page === page.logical)?.length ?? 0);
}

/** Newest first. The open pages count as written at their cut, unless they were programmed after it. */
function logPagesOf(image: RawImage, survey: PageSurvey, cut: Cut | undefined): LogPage[] {
  const pages = Array.from(survey.logPages, ([writtenAt, { physical, tag }]): LogPage => {
    const { logical, link, sequence } = tag;
    return { writtenAt, logical, link, sequence, data: () => image.page(physical).data };
  });
  const { sequence = 0, openPages = [] } = cut ?? {};
  for (const { page, bytes, length } of openPages) {
    if (pages.some(({ logical, writtenAt }) => logical === page && writtenAt >= sequence)) continue;
    endPage(bytes, length, sequence);
    if (!unlessDamaged(() => readPageHeader(bytes))) continue;
    pages.push({ writtenAt: sequence, logical: page, link: NO_PAGE, sequence, data: () => bytes });
  }
  return pages.sort((one, other) => other.writtenAt - one.writtenAt);
}

/** The payloads of the pages into which the record at `offset` runs on, as far as they last. */
function* continuations(
  start: LogPage,
  offset: number,
  later: ReadonlyMap<LogicalPage, LogPage>,
): Generator<Buffer> {
  for (let page = start; ;) {
    const next = later.get(page.link);
    if (!next || next.writtenAt <= page.writtenAt) return;
    const data = next.data();
    const header = readPageHeader(data);
    if (header.carriedFromPage !== start.logical || header.carriedFromOffset !== offset) return;
    yield data.subarray(PAGE_HEADER_BYTES, header.firstRecord);
    page = next;
  }
}
