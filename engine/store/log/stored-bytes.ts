import type { PageLog } from '../../../ftl/page-log.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { Positioned } from '../compression/chunks.js';
import type { Placement } from '../placement.js';
import type { RecordFormat } from './format.js';

/** A body is a chain, so every so many of its pages are remembered as places to walk from. */
const WAYPOINT_PAGES = 32;

interface Parts {
  readonly ftl: Pick<PageLog, 'link'>;
  readonly format: RecordFormat;
  /** As in `ValueReader`. */
  readonly reader: {
    readRemainder(keyBytes: number, placement: Placement, target: Uint8Array, to: number): void;
    readLog(page: LogicalPage, offset: number, bytes: number, target: Uint8Array, to: number): void;
    readBody(page: LogicalPage, pageCount: number, target: Uint8Array, caches: boolean): unknown;
  };
}

/** What is stored for one version of a value, at any position. The caller keeps its body alive. */
export class StoredBytes implements Positioned {
  readonly sizeBytes: number;
  readonly #parts: Parts;
  /** Read at the outset, since collection moves records; a body's pages keep their numbers. */
  readonly #remainder: Buffer;
  readonly #waypoints: LogicalPage[];

  constructor(parts: Parts, keyBytes: number, placement: Placement) {
    this.sizeBytes = placement.sizeBytes;
    this.#parts = parts;
    this.#remainder = Buffer.allocUnsafe(parts.format.remainderBytes(placement.sizeBytes));
    parts.reader.readRemainder(keyBytes, placement, this.#remainder, 0);
    this.#waypoints = [placement.body];
  }

  read(target: Uint8Array, position: number): void {
    const { format, reader } = this.#parts;
    const { pageSizeBytes } = format;
    const bodyBytes = this.sizeBytes - this.#remainder.length;
    const end = position + target.length;
    const endInBody = Math.min(end, bodyBytes);
    let at = position;
    while (at < endInBody) {
      const page = this.#pageAt(format.bodyPages(at));
      const offset = at % pageSizeBytes;
      const wholePages = offset === 0 ? format.bodyPages(endInBody - at) : 0;
      if (wholePages > 0) {
        reader.readBody(page, wholePages, target.subarray(at - position), false);
        at += wholePages * pageSizeBytes;
      } else {
        const bytes = Math.min(pageSizeBytes - offset, endInBody - at);
        reader.readLog(page, offset, bytes, target, at - position);
        at += bytes;
      }
    }
    if (at < end)
      target.set(this.#remainder.subarray(at - bodyBytes, end - bodyBytes), at - position);
  }

  #pageAt(index: number): LogicalPage {
    const waypoints = this.#waypoints;
    const nearest = Math.floor(index / WAYPOINT_PAGES);
    while (waypoints.length <= nearest) {
      waypoints.push(this.#walk(waypoints[waypoints.length - 1], WAYPOINT_PAGES));
    }
    return this.#walk(waypoints[nearest], index % WAYPOINT_PAGES);
  }

  #walk(page: LogicalPage, steps: number): LogicalPage {
    for (; steps > 0; steps--) page = this.#parts.ftl.link(page);
    return page;
  }
}
