import { finished } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import { nextTurn } from '../../devices/timers.js';
import { NO_PAGE } from '../../ftl/page-tag.js';
import { CHUNK_BYTES, type Positioned } from '../store/compression/chunks.js';
import { NO_SLOT } from '../store/index/entries.js';
import type { Inspection } from '../store/inspection.js';
import { foldChecksum } from '../store/log/format.js';
import { arrayIdOf, isCompressed, type Placement } from '../store/placement.js';
import { resultCopy } from '../store/result-buffers.js';
import { accountErrors, extentErrors, recordAt, rowErrors } from './cross-checks.js';
import { isDamage } from './damage.js';

export interface CheckProblem {
  readonly kind:
    'open' | 'catalog' | 'extents' | 'account' | 'mapping' | 'page' | 'index' | 'value';
  readonly message: string;
  readonly key?: Buffer;
}

export interface CheckReport {
  readonly ok: boolean;
  /** The first `MAX_PROBLEMS`; `counts.problems` counts them all. */
  readonly problems: CheckProblem[];
  readonly counts: { pages: number; keys: number; problems: number };
}

interface Watch {
  readonly isChanged: boolean;
}

const MAX_PROBLEMS = 1000;
const SLICE = 256;
const DECODED_SLICE_BYTES = 2 ** 20;

/** Reads the whole store and holds its parts against each other. `onProblem` hears of every one. */
export function check(
  inspection: Inspection,
  onProblem?: (problem: CheckProblem) => void,
): Promise<CheckReport> {
  return new Checker(inspection, onProblem).run();
}

class Checker {
  readonly #problems: CheckProblem[] = [];
  readonly #counts = { pages: 0, keys: 0, problems: 0 };

  constructor(
    private readonly inspection: Inspection,
    private readonly onProblem?: (problem: CheckProblem) => void,
  ) {}

  async run(): Promise<CheckReport> {
    const { inspection } = this;
    inspection.checkOpen();
    this.#noteAll('catalog', rowErrors(inspection));
    this.#noteAll('extents', extentErrors(inspection));
    this.#noteAll('account', accountErrors(inspection));
    for (let block = 0; block < inspection.flash.part.blockCount; block++) {
      if (block % SLICE === 0) await this.#pause();
      if (!inspection.flash.isAheadOfCheckpoint(block)) continue;
      this.#note('mapping', `block ${block} holds pages that are newer than the catalog`);
    }
    for (let page = 0; page < inspection.flash.neverWrittenFrom; page++) {
      if (page % SLICE === 0) await this.#pause();
      if (inspection.flash.physical(page) !== NO_PAGE) this.#checkPage(page);
    }
    // An iterator of keys holds no values, so writes have as much room as without the check.
    for (const key of this.inspection.view.keys()) {
      if (this.#counts.keys++ % SLICE === 0) await this.#pause();
      await this.#checkValue(key).catch((error) => this.#noteDamage('value', error, key));
    }
    return { ok: this.#counts.problems === 0, problems: this.#problems, counts: this.#counts };
  }

  #checkPage(page: number): void {
    this.#counts.pages++;
    try {
      if (this.inspection.flash.verify(page)) return;
      this.#note('mapping', `the tag of logical page ${page} contradicts the page map`);
    } catch (error) {
      this.#noteDamage('page', error);
    }
  }

  async #checkValue(key: Buffer): Promise<void> {
    const { index, entries, format, reader, versions } = this.inspection;
    const slot = index.find(key, 0, key.length);
    const placement = slot === NO_SLOT ? undefined : entries.placement(slot);
    if (!placement) return;
    const record = recordAt(this.inspection, key, placement);
    if (!record) return this.#note('index', 'the index points at another record', key);
    if (arrayIdOf(placement) !== undefined)
      return finished(this.inspection.view.getStream(key).resume());
    reader.readRemainder(
      key.length,
      placement,
      Buffer.allocUnsafe(format.remainderBytes(placement.sizeBytes)),
      0,
    );
    // Holding on to the body, as a stream does, could leave a write to this key without room.
    // So the check gives the value up instead, if the key is written during a pause.
    const watch = { slot, isChanged: false };
    versions.watches.add(watch);
    try {
      if (isCompressed(placement)) await this.#decode(reader.open(key.length, placement), watch);
      const checksum = await this.#bodyChecksum(placement, watch);
      if (watch.isChanged || checksum === record.bodyChecksum) return;
      this.#note('index', "the body is not its record's", key);
    } finally {
      versions.watches.delete(watch);
    }
  }

  /** Throws `CORRUPT` unless all of the value decodes. */
  async #decode(value: Positioned, watch: Watch): Promise<void> {
    const slice = Buffer.allocUnsafe(Math.min(DECODED_SLICE_BYTES, value.sizeBytes));
    for (let at = 0; at < value.sizeBytes && !watch.isChanged; at += slice.length) {
      value.read(slice.subarray(0, value.sizeBytes - at), at);
      if (value.sizeBytes > CHUNK_BYTES) await this.#pause();
    }
  }

  async #bodyChecksum({ body, sizeBytes }: Placement, watch: Watch): Promise<number> {
    const { format, reader } = this.inspection;
    const { pageSizeBytes } = format;
    let checksum = 0;
    let page = body;
    for (let left = format.bodyPages(sizeBytes); left > 0 && !watch.isChanged; left -= SLICE) {
      const pageCount = Math.min(left, SLICE);
      const pages = Buffer.allocUnsafe(pageCount * pageSizeBytes);
      page = reader.readBody(page, pageCount, pages, false);
      for (let at = 0; at < pages.length; at += pageSizeBytes) {
        checksum = foldChecksum(checksum, crc32(pages.subarray(at, at + pageSizeBytes)));
      }
      await this.#pause();
    }
    return checksum;
  }

  async #pause(): Promise<void> {
    await nextTurn();
    this.inspection.checkOpen();
  }

  #noteAll(kind: CheckProblem['kind'], messages: Iterable<string>): void {
    try {
      for (const message of messages) this.#note(kind, message);
    } catch (error) {
      this.#noteDamage(kind, error);
    }
  }

  #noteDamage(kind: CheckProblem['kind'], error: unknown, key?: Buffer): void {
    if (!isDamage(error)) throw error;
    this.#note(kind, error.message, key);
  }

  #note(kind: CheckProblem['kind'], message: string, key?: Buffer): void {
    const problem = { kind, message, key: key && resultCopy(key) };
    this.onProblem?.(problem);
    if (this.#counts.problems++ < MAX_PROBLEMS) this.#problems.push(problem);
  }
}
