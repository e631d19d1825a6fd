import type { NandPart } from '../../devices/nand/part.js';
import type { LogicalPage } from '../page-tag.js';
import type { FtlParts } from '../parts.js';

/** A shorter read is not of a blob, and no move would speed it up. */
const MIN_READ_PAGES = 16;
/** Past this many, the account that was read longest ago is dropped. */
const MAX_ACCOUNTS = 4096;

/** The reads that begin at one page. */
interface Account {
  /** Where that page lay. Once it is elsewhere the account is void: it was moved or replaced. */
  readonly physical: number;
  lostMicros: number;
  /** The loss at which a move is worth looking for. */
  dueMicros: number;
}

/** The device's time to read and program this many pages, and erase this many blocks. */
export function moveMicros(
  part: NandPart,
  pages: number,
  erasures = pages / part.pagesPerBlock,
): number {
  return pages * (part.readMicros + part.programMicros) + erasures * part.eraseMicros;
}

/**
 * The time that long reads have lost to the way their pages lie, since opening. Nobody knows whether
 * the reads will go on, so a move is due once they have lost as much as it would cost. The total is
 * then at most about twice what foresight would have paid.
 */
export class ReadLosses {
  readonly #parts: FtlParts;
  readonly #accounts = new Map<LogicalPage, Account>();

  constructor(parts: FtlParts) {
    this.#parts = parts;
  }

  get isAnyDue(): boolean {
    return [...this.#current()].some(([, account]) => isDue(account));
  }

  /** Starts counting. `onDue` is called in mid-read, so it must not use the flash. */
  watch(onDue: () => void): void {
    this.#parts.reader.onRead = (pages) => {
      if (pages.length >= MIN_READ_PAGES && this.#note(pages)) onDue();
    };
  }

  /** The first page of each read that has lost time, and the time. */
  *entries(): Generator<[LogicalPage, number]> {
    for (const [page, { lostMicros }] of this.#current()) yield [page, lostMicros];
  }

  /** Closes the accounts of pages for which a move has been made. */
  forget(isSettled: (page: LogicalPage) => boolean): void {
    for (const page of this.#accounts.keys()) if (isSettled(page)) this.#accounts.delete(page);
  }

  /** No move paid, so the accounts that are due must lose as much again before the next look. */
  postpone(): void {
    for (const account of this.#accounts.values()) {
      if (isDue(account)) account.dueMicros = 2 * account.lostMicros;
    }
  }

  /** Whether the read's account is due. */
  #note(pages: ArrayLike<LogicalPage>): boolean {
    const { map, nand } = this.#parts;
    const lostMicros = this.#lostPages(pages) * nand.part.readMicros;
    if (lostMicros <= 0) return false;
    const physical = map.physical(pages[0]);
    const known = this.#accounts.get(pages[0]);
    const account =
      known?.physical === physical
        ? known
        : { physical, lostMicros: 0, dueMicros: moveMicros(nand.part, pages.length) };
    account.lostMicros += lostMicros;
    this.#accounts.delete(pages[0]);
    this.#accounts.set(pages[0], account);
    if (this.#accounts.size > MAX_ACCOUNTS) {
      const [oldest] = this.#accounts.keys();
      this.#accounts.delete(oldest);
    }
    return isDue(account);
  }

  /**
   * How much longer the read takes, in page reads, than from whole blocks dealt round the dies. The
   * busiest die sets the time, and each needless transfer from the host counts as one page more.
   */
  #lostPages(pages: ArrayLike<LogicalPage>): number {
    const { map, nand } = this.#parts;
    const { pagesPerBlock, dieCount } = nand.part;
    const pagesByDie = new Array<number>(dieCount).fill(0);
    let runs = 0;
    for (let index = 0, lastBlock = -1; index < pages.length; index++) {
      const block = nand.blockOf(map.physical(pages[index]));
      if (block !== lastBlock) runs++;
      pagesByDie[nand.dieOf(block)]++;
      lastBlock = block;
    }
    const blocks = Math.ceil(pages.length / pagesPerBlock);
    const leastPages = Math.min(pages.length, Math.ceil(blocks / dieCount) * pagesPerBlock);
    // A read starts anywhere in a block, so one run too many is no fault.
    return Math.max(...pagesByDie) - leastPages + Math.max(0, runs - blocks - 1);
  }

  *#current(): Generator<[LogicalPage, Account]> {
    for (const [page, account] of this.#accounts) {
      if (this.#parts.map.physical(page) === account.physical) yield [page, account];
      else this.#accounts.delete(page);
    }
  }
}

function isDue({ lostMicros, dueMicros }: Account): boolean {
  return lostMicros >= dueMicros;
}
