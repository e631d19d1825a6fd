import type { WearwellError } from '../devices/error.js';
import type { NandPart } from '../devices/nand/part.js';
import type { PageOwner } from './page-owner.js';
import type { LogicalPage, PageKind } from './page-tag.js';
import type { Destination } from './streams.js';

/**
 * The FTL as the store sees it: logical pages that are written once, read, and discarded.
 *
 * The store chooses the page numbers. To write, it calls `makeRoom` and then `append`. Only
 * `makeRoom`, `checkpoint` and `restoreReserve` collect or checkpoint, and both call back into the
 * store, its `PageOwner`. So it must call these three, and `sync`, only between batches.
 */
export interface PageLog {
  /** Growing replaces it. */
  readonly part: NandPart;
  /** Logical pages are numbered from 0 up to this. */
  readonly logicalPageCount: number;
  /** No page from this number on has ever been written. */
  readonly neverWrittenFrom: LogicalPage;
  /** The sequence number that the next page will get. */
  readonly sequence: number;
  /** The most live data, in pages, at which `makeRoom` is sure to succeed for a small write. */
  readonly usablePages: number;
  /** What `usablePages` would be if the part had this many blocks. */
  usablePagesAt(blockCount: number): number;

  /**
   * Installs the owner, once, after showing it the packed pages that it appended since the
   * checkpoint, in order. Each buffer is valid during its call only.
   */
  attach(owner: PageOwner, replay: (page: LogicalPage, data: Buffer) => void): void;
  /** Finishes the work that a crash cut short, and collects until the reserve is whole again. */
  restoreReserve(): void;

  /**
   * Collects and checkpoints, no more than needed, to fit `pages`, and `leadPages` more if it can.
   * False if `pages` cannot fit.
   */
  makeRoom(pages: number, leadPages?: number): boolean;
  /**
   * Copies one page of data into room already made, and returns its checksum. `link` names the page
   * that continues this one, or is `NO_PAGE`.
   */
  append(
    page: LogicalPage,
    data: Uint8Array,
    kind: PageKind,
    link: LogicalPage,
    to: Destination,
  ): number;
  /**
   * Forgets a page at no cost. The owner's own pages must say that it is dead, and must have been
   * appended already. After a crash the page may be mapped again, to anything.
   */
  discard(page: LogicalPage): void;

  /** The page's data, valid until the next read. Throws `CORRUPT` if it fails its checksum. */
  read(page: LogicalPage): Buffer;
  /** As `read`, in whatever order suits the dies. `visit` gets each index in `pages`, and must not read. */
  readEach(pages: ArrayLike<LogicalPage>, visit: (data: Buffer, index: number) => void): void;
  /** Advances the emulated clock to the end of the reads so far, as for a caller that needs them all. */
  waitForDies(): void;
  /** True for a page that is discarded, or not yet appended. */
  isVacant(page: LogicalPage): boolean;
  link(page: LogicalPage): LogicalPage;
  kind(page: LogicalPage): PageKind;

  /** A whole page's size; or for a packed page, what its owner has counted. Victims are rated by it. */
  liveBytes(page: LogicalPage): number;
  /** Counts bytes into or out of a packed page, which need not have been appended yet. */
  addLiveBytes(page: LogicalPage, bytes: number): void;

  /** Pages that a crash could still lose, counting one that the owner has yet to append. */
  readonly unsyncedPages: number;
  /** Whether a crash now would leave pages to replay. */
  readonly hasTail: boolean;
  /** Drains the owner, and makes every page durable. */
  sync(): void;
  /** As `sync`, with the wait off the event loop. It covers what was written before the call. */
  syncAsync(): Promise<void>;
  /** Saves the FTL's tables and the owner's in one transaction, so that opening replays nothing older. */
  checkpoint(): void;
  /** Finishes any move, and saves a checkpoint that marks the flash as cleanly closed. */
  close(): void;
  /**
   * Enlarges the part. `record` must durably note the new size for the next opening. A crash before
   * it leaves the old size, and one after it the new.
   */
  grow(blockCount: number, logicalPageCount: number, record: () => void): void;

  /** Throws if writing has stopped after a failure. */
  checkHealthy(): void;
  /** As `checkHealthy`, and also throws `READ_ONLY` if the part is worn out. */
  checkWritable(): void;
  /** Runs a change to stored state. If it throws, nobody can say what was kept, so all writing stops. */
  guard<Result>(change: () => Result): Result;
  /** Stops all writing, and throws `failure`. */
  halt(failure: WearwellError): never;
}
