import { invalidArgument, WearwellError } from '../devices/error.js';
import type { Nand } from '../devices/nand/nand.js';
import { Ftl, type FtlOptions } from './ftl.js';
import { type LogicalPage, NO_PAGE, PageKind } from './page-tag.js';
import type { Wear } from './wear.js';

/** Rewritable pages on NAND: the FTL for a user who packs no records. Constructing one only reads. */
export class BlockDevice {
  /** @internal */
  readonly ftl: Ftl;

  constructor(
    readonly nand: Nand,
    options?: FtlOptions,
  ) {
    this.ftl = new Ftl(nand, options);
  }

  /** Pages are numbered from 0 up to this. */
  get pageCount(): number {
    return this.ftl.map.logicalPageCount;
  }

  /** Over the good blocks. */
  get wear(): Wear {
    return this.ftl.wear;
  }

  /** A copy of the page. One that was never written, or was trimmed, reads as zeros. */
  read(page: LogicalPage): Buffer {
    this.#checkAddress(page);
    if (this.ftl.map.isVacant(page)) return Buffer.alloc(this.nand.part.pageSizeBytes);
    return Buffer.from(this.ftl.read(page));
  }

  /** Copies exactly one page of data. It is durable after the next `flush`. */
  write(page: LogicalPage, data: Uint8Array): void {
    const { ftl } = this;
    this.#checkAddress(page);
    if (data.length !== this.nand.part.pageSizeBytes) {
      throw invalidArgument(`a page is ${this.nand.part.pageSizeBytes} bytes, not ${data.length}`);
    }
    ftl.checkWritable();
    if (!ftl.makeRoom(1)) throw new WearwellError('FULL', 'the flash is full; trim some pages');
    const stream = ftl.parts.policy.streamForWrite(page);
    ftl.append(page, data, PageKind.whole, NO_PAGE, { stream });
  }

  /** Forgets a page. It is durable after the next `flush`, which then costs a checkpoint. */
  trim(page: LogicalPage): void {
    this.#checkAddress(page);
    this.ftl.trim(page);
  }

  flush(): void {
    this.ftl.flush();
  }

  /** Saves a checkpoint from which opening need replay nothing. The NAND stays open. */
  close(): void {
    this.ftl.close();
  }

  #checkAddress(page: LogicalPage): void {
    if (page >>> 0 !== page || page >= this.pageCount) {
      throw invalidArgument(`there is no logical page ${page}; there are ${this.pageCount}`);
    }
  }
}
