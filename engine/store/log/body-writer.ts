import type { PageLog } from '../../../ftl/page-log.js';
import { type LogicalPage, NO_PAGE, PageKind } from '../../../ftl/page-tag.js';
import type { Destination } from '../../../ftl/streams.js';
import { foldChecksum } from './format.js';
import type { PageSpace } from './page-space.js';

/** Writes the whole pages of one value, as a chain. It never makes room: its caller has. */
export class BodyWriter {
  first: LogicalPage = NO_PAGE;
  pageCount = 0;
  checksum = 0;
  readonly #ftl: PageLog;
  readonly #space: PageSpace;
  /** A page's tag names its successor, so that is allocated before it is known to be needed. */
  #next: LogicalPage = NO_PAGE;

  constructor(ftl: PageLog, space: PageSpace) {
    this.#ftl = ftl;
    this.#space = space;
  }

  /** Appends as many whole pages as `source` begins with. */
  write(source: Uint8Array, to: Destination): void {
    const { pageSizeBytes } = this.#ftl.part;
    for (let at = 0; at + pageSizeBytes <= source.length; at += pageSizeBytes) {
      if (this.first === NO_PAGE) this.first = this.#next = this.#space.allocate();
      const link = this.#space.allocate();
      const data =
        source.length === pageSizeBytes ? source : source.subarray(at, at + pageSizeBytes);
      const pageChecksum = this.#ftl.append(this.#next, data, PageKind.whole, link, to);
      this.checksum = foldChecksum(this.checksum, pageChecksum);
      this.#next = link;
      this.pageCount++;
      this.#space.heldBytes += pageSizeBytes;
    }
  }

  /** Returns the first page. The last page's link dangles: a body's length is its value's. */
  finish(): LogicalPage {
    if (this.#next !== NO_PAGE) this.#space.releaseUnwritten(this.#next);
    this.#next = NO_PAGE;
    return this.first;
  }

  abandon(): void {
    this.#space.releaseBody(this.finish(), this.pageCount);
  }
}
