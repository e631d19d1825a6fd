import { invariant } from '../../devices/error.js';
import type { Page } from '../../devices/nand/medium.js';
import type { Nand } from '../../devices/nand/nand.js';
import type { PhysicalPage } from '../../devices/nand/part.js';
import { lazyPrefetching } from '../../devices/scheduling/write-once.js';

/** Reads pages by the lazy schedule with dies as the disks, one page a call. */
export class SourcePrefetcher {
  readonly #nand: Nand;
  readonly #free: Page[];
  /** By position. */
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

  /** The last plan must be used up. These pages must not change until they are taken. */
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

  /** The reads of one step overlap on the device's clock, and the last of them waits for all. */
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
