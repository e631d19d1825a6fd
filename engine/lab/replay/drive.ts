import { Nand } from '../../../devices/nand/nand.js';
import type { NandPart } from '../../../devices/nand/part.js';
import { Random } from '../../../devices/random.js';
import { BlockDevice } from '../../../ftl/block-device.js';
import { type LogicalPage, NO_PAGE } from '../../../ftl/page-tag.js';
import type { PolicyName } from '../../../ftl/policies/index.js';
import { STAND_IN_PAGE_BYTES, standInFor } from '../../../ftl/simulation/simulate.js';
import type { RequestBatch } from '../traces/batch.js';
import { Folding, MAX_EXPECTED_PAGES } from './folding.js';
import { LatencyHistogram } from './latency.js';
import { AmplificationSeries } from './series.js';

const PAGE = Buffer.alloc(STAND_IN_PAGE_BYTES);
const PRECONDITIONING_SEED = 1;
const PRECONDITIONING_ROUNDS = 2;
export const AGEING_WRITES_PER_PAGE = 1 + PRECONDITIONING_ROUNDS;

/**
 * A block device on the real FTL, which serves one request at a time and measures each. A flush
 * syncs the FTL and adds no time, since each write has ended before the next request.
 */
export class Drive {
  readonly folding: Folding;
  readonly readLatency = new LatencyHistogram();
  readonly writeLatency = new LatencyHistogram();
  readonly series: AmplificationSeries;
  writtenBytes = 0;
  pagesWritten = 0;
  partialPages = 0;
  readonly #nand: Nand;
  readonly #device: BlockDevice;
  #programsBefore = 0;
  #eraseCountsBefore: Uint32Array;
  #nowMicros = 0;

  constructor(
    readonly part: NandPart,
    readonly policy: PolicyName,
    logicalPageCount: number,
  ) {
    this.#nand = new Nand(standInFor(part));
    this.#device = new BlockDevice(this.#nand, { logicalPageCount, policy });
    this.folding = new Folding(logicalPageCount);
    this.series = new AmplificationSeries(part.pagesPerBlock * part.pageSizeBytes);
    this.#eraseCountsBefore = new Uint32Array(part.blockCount);
  }

  /** This and `eraseCounts` leave out preconditioning. */
  get programmedBytes(): number {
    return (this.#nand.counts.programs - this.#programsBefore) * this.part.pageSizeBytes;
  }

  get eraseCounts(): Uint32Array {
    return this.#nand.eraseCounts.map((count, block) => count - this.#eraseCountsBefore[block]);
  }

  /** Writes every logical page, then overwrites at random until collection is steady. */
  precondition(): void {
    const { logicalPages } = this.folding;
    const random = new Random(PRECONDITIONING_SEED);
    for (const logical of random.permutation(logicalPages)) this.#device.write(logical, PAGE);
    for (let write = 0; write < PRECONDITIONING_ROUNDS * logicalPages; write++) {
      this.#device.write(random.below(logicalPages), PAGE);
    }
    this.#programsBefore = this.#nand.counts.programs;
    this.#eraseCountsBefore = this.#nand.eraseCounts.slice();
    this.#lapMicros();
  }

  serve(requests: RequestBatch): void {
    for (let first = 0; first < requests.count; first += MAX_EXPECTED_PAGES) {
      const end = Math.min(requests.count, first + MAX_EXPECTED_PAGES);
      for (let request = first; request < end; request++) {
        const page = Math.floor(requests.offsetBytes(request) / this.part.pageSizeBytes);
        this.folding.expect(requests.device(request), page);
      }
      this.folding.prefetch();
      for (let request = first; request < end; request++) this.#serve(requests, request);
    }
  }

  #serve(requests: RequestBatch, request: number): void {
    const kind = requests.kind(request);
    const device = requests.device(request);
    const offsetBytes = requests.offsetBytes(request);
    const lengthBytes = requests.lengthBytes(request);
    if (kind === 'flush') return this.#device.flush();
    if (lengthBytes === 0) return;
    // In pages, with a fraction where the request is not aligned.
    const start = offsetBytes / this.part.pageSizeBytes;
    const end = (offsetBytes + lengthBytes) / this.part.pageSizeBytes;
    if (kind === 'write') {
      this.#write(device, start, end);
      this.writeLatency.add(this.#lapMicros());
      this.writtenBytes += lengthBytes;
      this.series.note(this.writtenBytes, this.programmedBytes);
    } else if (kind === 'read') {
      this.#read(device, start, end);
      this.readLatency.add(this.#lapMicros());
    } else {
      this.#discard(device, start, end);
    }
  }

  #discard(device: number, start: number, end: number): void {
    this.folding.eachWithin(device, Math.ceil(start), Math.floor(end), (logical) =>
      this.#device.ftl.discard(logical),
    );
  }

  #write(device: number, start: number, end: number): void {
    for (let page = Math.floor(start); page < end; page++) {
      const logical = this.folding.place(device, page);
      if (page < start || page + 1 > end) {
        this.partialPages++;
        // A partial write must wait for the old page to be read, whichever die holds it.
        if (this.#fetch(logical)) this.#nand.clock.wait();
      }
      this.#device.write(logical, PAGE);
      this.pagesWritten++;
    }
  }

  #read(device: number, start: number, end: number): void {
    const { pagesPerBlock, readMicros } = this.part;
    for (let page = Math.floor(start); page < end; page++) {
      const logical = this.folding.find(device, page);
      if (logical !== NO_PAGE) this.#fetch(logical);
      // Data from before the trace takes no room, and is timed as if it were written in order.
      else this.#nand.clock.occupy(this.#nand.dieOf(Math.floor(page / pagesPerBlock)), readMicros);
    }
  }

  /** False for a page that holds nothing, which costs no read. */
  #fetch(logical: LogicalPage): boolean {
    if (this.#device.ftl.map.physical(logical) === NO_PAGE) return false;
    this.#device.ftl.reader.read(logical);
    return true;
  }

  /** Lets the dies finish, and returns the time since the last call. */
  #lapMicros(): number {
    const before = this.#nowMicros;
    this.#nowMicros = this.#nand.clock.wait();
    return this.#nowMicros - before;
  }
}
