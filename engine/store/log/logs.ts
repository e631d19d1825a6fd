import type { PageLog } from '../../../ftl/page-log.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import { GROUP_COUNT } from '../../../ftl/policies/heat.js';
import type { OpenPage } from '../../../ftl/write-buffer-entry.js';
import type { Placement } from '../placement.js';
import type { RecordFormat, RecordHeader } from './format.js';
import { LogWriter } from './log-writer.js';
import type { PageSpace } from './page-space.js';

interface Parts {
  readonly ftl: PageLog;
  readonly format: RecordFormat;
  readonly space: PageSpace;
}

/** Keys that share a mark only share a page. With a few hundred in open pages, few do. */
const MARK_COUNT = 2 ** 13;

/**
 * One open page for each group of records that are likely to die together.
 *
 * Recovery replays pages in the order in which they were programmed, not in which they were begun.
 * So a key's records must never be in two open pages at once: while one is, the next follows it.
 */
export class Logs {
  readonly #parts: Parts;
  readonly #writers: readonly LogWriter[];
  /** By a key's hash, the page in which its latest record ends, plus one. */
  readonly #marks = new Int32Array(MARK_COUNT);
  /** The keys in pages that were recovered have no marks. */
  #hasRecoveredPages = false;

  constructor(parts: Parts) {
    const { ftl, format, space } = (this.#parts = parts);
    this.#writers = Array.from(
      { length: GROUP_COUNT },
      (_, stream) => new LogWriter(ftl, format, space, { stream }),
    );
  }

  /** The most pages that are open at once. Each may be programmed by a write of any size. */
  get count(): number {
    return Math.min(GROUP_COUNT, this.#parts.ftl.streamCount);
  }

  get open(): LogWriter[] {
    return this.#writers.filter(({ isOpen }) => isOpen);
  }

  /** The contents of a page, if it is open. */
  bytesOf(page: LogicalPage): Buffer | undefined {
    return this.#writerOf(page)?.bytes;
  }

  /** Takes over the pages that the write buffer kept across a crash. */
  resume(pages: readonly OpenPage[]): void {
    pages.forEach((page, at) => this.#writers[at].resume(page));
    this.#hasRecoveredPages = pages.length > 0;
  }

  /** As `LogWriter.append`, in the open page of the group if it may. `hash` is the key's. */
  append(
    group: number,
    hash: number,
    header: RecordHeader,
    key: Uint8Array,
    keyAt: number,
    source: Uint8Array,
    sourceAt: number,
    birth?: number,
  ): Placement {
    if (this.#hasRecoveredPages) this.drain();
    const mark = hash & (MARK_COUNT - 1);
    const writer =
      this.#writerOf(this.#marks[mark] - 1) ?? this.#writers[Math.min(group, this.count - 1)];
    const placement = writer.append(header, key, keyAt, source, sourceAt, birth);
    this.#marks[mark] = writer.page + 1;
    return placement;
  }

  /** Pads and programs the open pages. */
  drain(): void {
    for (const writer of this.#writers) writer.drain();
    this.#hasRecoveredPages = false;
  }

  pagesRunningIn(): LogicalPage[] {
    return this.#writers.flatMap((writer) => writer.pagesRunningIn());
  }

  #writerOf(page: LogicalPage): LogWriter | undefined {
    for (const writer of this.#writers) if (writer.page === page && writer.isOpen) return writer;
    return undefined;
  }
}
