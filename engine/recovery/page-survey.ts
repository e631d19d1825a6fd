import { crc32 } from 'node:zlib';
import { nextTurn } from '../../devices/timers.js';
import { CODED_PAGE } from '../../ftl/movement/move-tag.js';
import { type LogicalPage, PageKind, type PageTag, readTag } from '../../ftl/page-tag.js';
import { foldChecksum, readPageHeader, type RecordHeader } from '../store/log/format.js';
import { unlessDamaged } from './damage.js';
import type { RawImage, RawPage } from './raw-image.js';

export interface FoundPage {
  readonly physical: RawPage;
  readonly tag: PageTag;
}

/** Chooses among the versions of a logical page, oldest first, for a record written at `time`. */
type Guess = (versions: readonly FoundPage[], time: number) => FoundPage | undefined;

const newest: Guess = (versions) => versions.at(-1);
const lastBefore: Guess = (versions, time) => versions.findLast(({ tag }) => tag.sequence < time);
const copiedSince: Guess = (versions, time) => {
  const next = versions.find(({ tag }) => tag.sequence >= time);
  return next?.tag.isCopy ? next : lastBefore(versions, time);
};
/** A live body is the newest version of each of its pages, unless a crash left later ones behind. */
const GUESSES = [newest, lastBefore, copiedSince];

/** Every intact page of an image, live or stale, filed by what its own tag says. */
export class PageSurvey {
  /** The earliest copy of each log page, by its `writtenAt`. */
  readonly logPages = new Map<number, FoundPage>();
  /** Every page with a lower sequence number is known to have been durable. */
  durableBelow = 0;
  readonly #bodyPages = new Map<LogicalPage, FoundPage[]>();

  static async of(image: RawImage): Promise<PageSurvey> {
    const survey = new PageSurvey();
    for (let slot = 0; slot < image.slotCount; slot++) {
      if (slot % 64 === 0) await nextTurn();
      for (const [physical, { data, spare }] of image.pagesOf(slot)) {
        const tag = readTag(spare);
        if (!tag || tag.logical === CODED_PAGE) continue;
        survey.durableBelow = Math.max(survey.durableBelow, tag.durableBelow);
        if (tag.dataChecksum === crc32(data)) survey.#file({ physical, tag }, data);
      }
    }
    for (const versions of survey.#bodyPages.values()) {
      versions.sort((one, other) => one.tag.sequence - other.tag.sequence);
    }
    return survey;
  }

  /** The pages that give the record's checksum, if they are all there. */
  bodyOf(header: RecordHeader, pageCount: number, time: number): RawPage[] | undefined {
    for (const guess of GUESSES) {
      const pages: RawPage[] = [];
      let checksum = 0;
      for (let logical = header.body; pages.length < pageCount;) {
        const found = guess(this.#bodyPages.get(logical) ?? [], time);
        if (!found) break;
        pages.push(found.physical);
        checksum = foldChecksum(checksum, found.tag.dataChecksum);
        logical = found.tag.link;
      }
      if (pages.length === pageCount && checksum === header.bodyChecksum) return pages;
    }
    return undefined;
  }

  #file(page: FoundPage, data: Buffer): void {
    const { logical, kind, sequence } = page.tag;
    if (kind === PageKind.whole) {
      const versions = this.#bodyPages.get(logical);
      if (versions) versions.push(page);
      else this.#bodyPages.set(logical, [page]);
      return;
    }
    const header = unlessDamaged(() => readPageHeader(data));
    if (header && sequence < (this.logPages.get(header.writtenAt)?.tag.sequence ?? Infinity)) {
      this.logPages.set(header.writtenAt, page);
    }
  }
}
