import { invariant } from '../../devices/error.js';
import type { Page } from '../../devices/nand/medium.js';
import type { Nand } from '../../devices/nand/nand.js';
import type { PhysicalPage } from '../../devices/nand/part.js';
import { lazyPrefetching } from '../../devices/scheduling/write-once.js';

/**
 * Reads a move's source pages ahead of their use, in an order that keeps the dies working in
 * parallel. The order comes from `lazyPrefetching`, with dies in place of disks.
 */
export class SourcePrefetcher {
  readonly #nand: Nand;
  readonly #free: Page[];
  /** Pages read and not yet taken, by their position in `#sources`. */
  readonly #fetched = new Map<number, Page>();
  #sources: readonly PhysicalPage[] = [];
  /** What is left to fetch, the next step last. */
  #steps: number[][] = [];
  #isWithinStep = false;
  #nextPosition = 0;

  constructor(nand: Nand, buffers: Page[]) {
    this.#nand = nand;
    this.#free = buffers;
  }

  /**
   * Schedules the reads of `sources`, which must not change until they are taken. Every page of the
   * previous call must have been taken.
   */
  plan(sources: readonly PhysicalPage[]): void {
    const dies = sources.map((page) => this.#nand.dieOf(this.#nand.blockOf(page)));
    this.#steps = lazyPrefetching(dies, this.#free.length).reverse();
    this.#sources = sources;
    this.#nextPosition = 0;
  }

  /** The next page, valid until the next `fetch`; or undefined if that must be called first. */
  take(): Page | undefined {
    const page = this.#isWithinStep ? undefined : this.#fetched.get(this.#nextPosition);
    if (!page) return undefined;
    this.#fetched.delete(this.#nextPosition++);
    this.#free.push(page);
    return page;
  }

  /**
   * Reads one page. The reads of a step overlap on the device's clock; the last one waits for all.
   */
  fetch(): void {
    const step = this.#steps[this.#steps.length - 1];
    const { data, spare } = this.#nand.read(this.#sources[step[0]]);
    const page = this.#free.pop();
    invariant(page !== undefined, 'a prefetcher has the buffers that its schedule needs');
    page.data.set(data);
    page.spare.set(spare);
    this.#fetched.set(step[0], page);
    step.shift();
    this.#isWithinStep = step.length > 0;
    if (this.#isWithinStep) return;
    this.#steps.pop();
    this.#nand.clock.wait();
  }
}
