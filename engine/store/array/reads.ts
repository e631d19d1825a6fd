import { Readable } from 'node:stream';
import { asWearwellError } from '../../../devices/error.js';
import { lazyPrefetching } from '../../../devices/scheduling/write-once.js';
import { BufferPool } from '../../io/buffer-pool.js';
import { Prefetcher } from '../../io/prefetcher.js';
import { boundsOf, type ByteRange } from '../byte-range.js';
import { Lease } from '../lease.js';
import { resultCopy } from '../result-buffers.js';
import type { Extents } from './extents.js';
import type { ArrayTier } from './tier.js';

/** A value's blocks cycle over the disks, so D buffers make full steps; the rest run ahead. */
const BUFFERS_PER_DISK = 3;

/** Fills the start of `target` with a whole value, without yielding. */
export function readWhole(array: ArrayTier, id: number, target: Uint8Array): void {
  const extents = array.extentsOf(id);
  const { device, paths } = array.open();
  const transfers = extents.blocks().map(({ disk, block, bytes }, index) => {
    const at = index * device.blockBytes;
    return { disk, block, buffer: target.subarray(at, at + bytes) };
  });
  const disks = transfers.map(({ disk }) => disk);
  for (const step of lazyPrefetching(disks, device.diskCount)) {
    device.readSync(step.map((index) => transfers[index]));
    for (const index of step) extents.verify(index, transfers[index].buffer, paths);
  }
}

/** Yields bytes `start` up to `end` of a value, prefetched and verified. Each piece lasts until the next. */
export async function* piecesOf(
  array: ArrayTier,
  extents: Extents,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array, undefined> {
  if (start >= end) return;
  const { disks, paths } = array.open();
  const { diskCount, blockBytes } = disks;
  const first = Math.floor(start / blockBytes);
  const requests = extents.blocks(first, Math.ceil(end / blockBytes));
  const bufferCount = Math.min(requests.length, BUFFERS_PER_DISK * diskCount);
  const pool = new BufferPool(Buffer.allocUnsafeSlow(bufferCount * blockBytes), blockBytes);
  const prefetcher = new Prefetcher(disks, pool, requests, diskCount);
  try {
    for (let index = first; index < first + requests.length; index++) {
      const block = await prefetcher.next();
      extents.verify(index, block, paths);
      yield block.subarray(Math.max(0, start - index * blockBytes), end - index * blockBytes);
      prefetcher.release(block);
    }
  } finally {
    await prefetcher.stop();
  }
}

/** Streams one value from the array, and keeps it there meanwhile. */
export class ArrayStream extends Readable {
  readonly #array: ArrayTier;
  readonly #pieces: AsyncGenerator<Uint8Array, undefined>;
  readonly #lease: Lease;

  constructor(array: ArrayTier, id: number, range?: ByteRange) {
    const extents = array.extentsOf(id);
    const { start, end } = boundsOf(range, extents.sizeBytes);
    super();
    this.#array = array;
    this.#pieces = piecesOf(array, extents, start, end);
    this.#lease = new Lease(this, array.pin(id));
  }

  override _read(): void {
    this.#next().then(
      (chunk) => this.push(chunk),
      (error) => this.destroy(asWearwellError(error, 'read the value')),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#lease.end();
    done(error);
  }

  async #next(): Promise<Buffer | null> {
    this.#array.checkOpen();
    const { value } = await this.#pieces.next();
    if (!value) this.#lease.end();
    return value ? resultCopy(value) : null;
  }
}
