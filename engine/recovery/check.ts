import { finished } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import { nextTurn } from '../../devices/timers.js';
import type { Core } from '../store/core.js';
import { NO_SLOT, type Slot } from '../store/index/entries.js';
import { foldChecksum } from '../store/log/format.js';
import { arrayIdOf, type Placement } from '../store/placement.js';
import { resultCopy } from '../store/result-buffers.js';
import type { View } from '../store/view.js';
import {
  accountErrors,
  extentErrors,
  isAheadOfCatalog,
  recordAt,
  rowErrors,
  tagAgrees,
} from './cross-checks.js';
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

const MAX_PROBLEMS = 1000;
const SLICE = 256;

/** Reads the whole store and holds its parts against each other. `onProblem` hears of every one. */
export function check(
  core: Core,
  store: View,
  onProblem?: (problem: CheckProblem) => void,
): Promise<CheckReport> {
  return new Checker(core, store, onProblem).run();
}

class Checker {
  readonly #problems: CheckProblem[] = [];
  readonly #counts = { pages: 0, keys: 0, problems: 0 };

  constructor(
    private readonly core: Core,
    private readonly store: View,
    private readonly onProblem?: (problem: CheckProblem) => void,
  ) {}

  async run(): Promise<CheckReport> {
    const { core } = this;
    core.checkOpen();
    this.#noteAll('catalog', rowErrors(core));
    this.#noteAll('extents', extentErrors(core));
    this.#noteAll('account', accountErrors(core));
    for (let block = 0; block < core.ftl.nand.part.blockCount; block++) {
      if (block % SLICE === 0) await this.#pause();
      if (!isAheadOfCatalog(core, block)) continue;
      this.#note('mapping', `block ${block} holds pages that are newer than the catalog`);
    }
    for (let page = 0; page < core.ftl.map.idCount; page++) {
      if (page % SLICE === 0) await this.#pause();
      if (!core.ftl.map.isVacant(page)) this.#checkPage(page);
    }
    // An iterator of keys holds no values, so writes have as much room as without the check.
    for (const key of this.store.keys()) {
      if (this.#counts.keys++ % SLICE === 0) await this.#pause();
      await this.#checkValue(key).catch((error) => this.#noteDamage('value', error, key));
    }
    return { ok: this.#counts.problems === 0, problems: this.#problems, counts: this.#counts };
  }

  #checkPage(page: number): void {
    this.#counts.pages++;
    try {
      if (tagAgrees(this.core, page)) this.core.ftl.reader.read(page);
      else this.#note('mapping', `the tag of logical page ${page} contradicts the page map`);
    } catch (error) {
      this.#noteDamage('page', error);
    }
  }

  async #checkValue(key: Buffer): Promise<void> {
    const { index, format, values } = this.core;
    const slot = index.find(key, 0, key.length);
    const placement = slot === NO_SLOT ? undefined : index.entries.placement(slot);
    if (!placement) return;
    const record = recordAt(this.core, key, placement);
    if (!record) return this.#note('index', 'the index points at another record', key);
    if (arrayIdOf(placement) !== undefined) return finished(this.store.getStream(key).resume());
    values.readTail(
      key.length,
      placement,
      Buffer.allocUnsafe(format.tailBytes(placement.sizeBytes)),
      0,
    );
    const checksum = await this.#bodyChecksum(slot, placement);
    if (checksum === undefined || checksum === record.bodyChecksum) return;
    this.#note('index', "the body is not its record's", key);
  }

  /**
   * Undefined if the key is written meanwhile. Holding on to the body instead, as a stream does,
   * could leave that write without room.
   */
  async #bodyChecksum(slot: Slot, { body, sizeBytes }: Placement): Promise<number | undefined> {
    const { format, values, versions } = this.core;
    const { pageSizeBytes } = format;
    const watch = { slot, isChanged: false };
    let checksum = 0;
    versions.watches.add(watch);
    try {
      for (let page = body, left = format.bodyPages(sizeBytes); left > 0; left -= SLICE) {
        const pageCount = Math.min(left, SLICE);
        const pages = Buffer.allocUnsafe(pageCount * pageSizeBytes);
        page = values.readBody(page, pageCount, pages, false);
        for (let at = 0; at < pages.length; at += pageSizeBytes) {
          checksum = foldChecksum(checksum, crc32(pages.subarray(at, at + pageSizeBytes)));
        }
        await this.#pause();
        if (watch.isChanged) return undefined;
      }
      return checksum;
    } finally {
      versions.watches.delete(watch);
    }
  }

  async #pause(): Promise<void> {
    await nextTurn();
    this.core.checkOpen();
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
