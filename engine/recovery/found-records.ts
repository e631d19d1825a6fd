import type { PhysicalPage } from '../../devices/nand/part.js';
import {
  PAGE_HEADER_BYTES,
  readPageHeader,
  RecordFormat,
  type RecordHeader,
} from '../store/log/format.js';
import type { FoundPage, PageSurvey } from './page-survey.js';
import type { RawImage } from './raw-image.js';

export interface FoundRecord {
  readonly header: RecordHeader;
  /** When the page in which it starts was written. */
  readonly writtenAt: number;
  readonly key: Buffer;
  /** Undefined if it ran on into a page that is gone, or if its batch was never finished. */
  readonly remainder: Buffer | undefined;
  /** Undefined unless the pages that were written for this very record are all intact. */
  body(): PhysicalPage[] | undefined;
}

/** Every record whose key can be read, newest first. */
export function* recordsIn(image: RawImage, survey: PageSurvey): Generator<FoundRecord> {
  const format = new RecordFormat(image.geometry.pageSizeBytes);
  const pages = [...survey.logPages].sort(([one], [other]) => other - one);
  // A log that stops in mid-batch was cut by a crash, unless the page after it had been durable.
  let isTorn = pages.length > 0 && survey.durableBelow <= pages[0][1].tag.sequence + 1;
  for (const [writtenAt, page] of pages) {
    const { data } = image.page(page.physical);
    const starts: { header: RecordHeader; keyAt: number }[] = [];
    format.eachRecord(data, (header, _, keyAt) => starts.push({ header, keyAt }));
    isTorn &&= page.tag.sequence >= survey.durableBelow;
    for (const { header, keyAt } of starts.reverse()) {
      const { keyBytes, sizeBytes, endsBatch } = header;
      const length = keyBytes + format.remainderBytes(sizeBytes);
      let bytes = data.subarray(keyAt, keyAt + length);
      for (const more of bytes.length < length
        ? continuations(image, survey, writtenAt, page)
        : []) {
        bytes = Buffer.concat([bytes, more.subarray(0, length - bytes.length)]);
        if (bytes.length === length) break;
      }
      const isWhole = bytes.length === length;
      isTorn &&= !(endsBatch && isWhole);
      if (bytes.length < keyBytes) continue;
      yield {
        header,
        writtenAt,
        key: bytes.subarray(0, keyBytes),
        remainder: isWhole && !isTorn ? bytes.subarray(keyBytes) : undefined,
        body: () => survey.bodyOf(header, format.bodyPages(sizeBytes), page.tag.sequence),
      };
    }
  }
}

/** The payloads of the pages that were written as this one's successors, as far as they last. */
function* continuations(
  image: RawImage,
  survey: PageSurvey,
  writtenAt: number,
  page: FoundPage,
): Generator<Buffer> {
  for (;;) {
    const next = survey.logPages.get(++writtenAt);
    if (next?.tag.logical !== page.tag.link) return;
    const { data } = image.page(next.physical);
    yield data.subarray(PAGE_HEADER_BYTES, readPageHeader(data).firstRecord);
    page = next;
  }
}
