import { Readable } from 'node:stream';
import { isUint8Array } from '../../devices/realm.js';

export interface Slice<Item = unknown> {
  readonly items: Item[];
  readonly isLast: boolean;
}

/** Slices start small, for those who want only a few items, and double. */
const [FIRST_SLICE_ITEMS, MAX_SLICE_ITEMS] = [16, 1024];
const SLICE_BYTES = 256 * 1024;

/** The owner's end of a range or a stream. It reads only when asked, which is the back-pressure. */
export class Cursor {
  readonly #source: Iterator<unknown> | Readable;
  #chunks: AsyncIterator<unknown> | undefined;
  #sliceItems = FIRST_SLICE_ITEMS;

  constructor(source: Iterator<unknown> | Readable) {
    this.#source = source;
    // The next call of `next` reports it.
    if (source instanceof Readable) source.on('error', () => {});
  }

  async next(): Promise<Slice> {
    const source = this.#source;
    if (source instanceof Readable) {
      const step = await (this.#chunks ??= source[Symbol.asyncIterator]()).next();
      return step.done ? { items: [], isLast: true } : { items: [step.value], isLast: false };
    }
    const items: unknown[] = [];
    for (let bytes = 0; items.length < this.#sliceItems && bytes < SLICE_BYTES;) {
      const step = source.next();
      if (step.done) return { items, isLast: true };
      items.push(step.value);
      bytes += sizeOf(step.value);
    }
    this.#sliceItems = Math.min(MAX_SLICE_ITEMS, 2 * this.#sliceItems);
    return { items, isLast: false };
  }

  close(): void {
    if (this.#source instanceof Readable) this.#source.destroy();
    else this.#source.return?.();
  }
}

/** Roughly. */
function sizeOf(item: unknown): number {
  if (typeof item === 'string' || isUint8Array(item)) return item.length;
  if (typeof item !== 'object' || item === null) return 8;
  return Object.values(item).reduce((sum: number, part) => sum + sizeOf(part), 0);
}
