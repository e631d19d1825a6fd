import type { WearwellError } from '../devices/error.js';
import type { NandPart } from '../devices/nand/part.js';
import type { PageOwner } from './page-owner.js';
import type { LogicalPage, PageKind } from './page-tag.js';
import type { Destination } from './streams.js';
import type { OpenPage } from './write-buffer-entry.js';

/** What the owner must replay after a crash. */
export interface LogTail {
  /** The packed pages that it appended, in order. Each buffer is valid until the next is drawn. */
  readonly pages: Iterable<{ page: LogicalPage; data: Buffer; link: LogicalPage }>;
  /** The pages that it was then still filling. */
  readonly openPages: readonly OpenPage[];
  /** The owner's `horizon` at that moment; 0 if the checkpoint is the latest. */
  readonly horizon: number;
  /** Likewise its `note`; undefined if the checkpoint is the latest. */
  readonly note: Buffer | undefined;
  /** How full the pages were that were open at the checkpoint, which covers that much of them. */
  readonly checkpointedLengths: ReadonlyMap<LogicalPage, number>;
  /** False for a store of format 1, which has no cuts: its last batch may be unfinished. */
  readonly endsBetweenBatches: boolean;
}

/**
 * The FTL as the store sees it: logical pages that are written once, read, and discarded.
 *
 * The store chooses the page numbers. To write, it calls `makeRoom` and then `append`. Only
 * `makeRoom`, `checkpoint` and `restoreReserve` collect or checkpoint, and both call back into the
 * store, its `PageOwner`. So it must call these three, `cut` and `sync` only between batches.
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
  /** The streams that the part can afford. A `Destination` beyond them means the last. */
  readonly streamCount: number;
  /** The most live data, in pages, at which `makeRoom` is sure to succeed for a small write. */
  readonly usablePages: number;
  /** What `usablePages` would be if the part had this many blocks. */
  usablePagesAt(blockCount: number): number;

  /** Installs the owner, once, and returns what it wrote after the checkpoint. */
  attach(owner: PageOwner): LogTail;
  /** Throws `CORRUPT` if the image is too short for a page that has not been discarded. */
  checkImageIsWhole(): void;
  /** Finishes the work that a crash cut short, and collects until the reserve is whole again. */
  restoreReserve(): void;

  /**
   * Collects and checkpoints, no more than needed, to fit `pages`, and `leadPages` more if it can.
   * It also collects to keep the image within the owner's budget, but never refuses for that.
   * False if `pages` cannot fit.
   */
  makeRoom(pages: number, leadPages?: number): boolean;
  /** Whether `makeRoom` could fit this many more live pages without lengthening the image. */
  hasRoomInImage(pages: number): boolean;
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
   * Forgets a page at no cost. The owner's own pages, open or appended, must say that it is
   * dead. After a crash the page may be mapped again, to anything.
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

  /**
   * Notes in the write buffer that the pages so far, and the owner's open pages, are whole batches.
   * From then on they outlive the process. After a power cut, recovery comes to some such cut.
   */
  cut(): void;
  /** Pages that a power cut could still lose. Anything new in the write buffer counts as one. */
  readonly unsyncedPages: number;
  /** Cuts, and makes that cut durable. It pads no page. */
  sync(): void;
  /**
   * Leaves proof that the last sync succeeded, without another sync. Recovery would otherwise take
   * damage to that commit for a write that a crash had torn, and drop it.
   */
  markDurable(): void;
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
