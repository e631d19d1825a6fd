import { WearwellError } from '../error.js';
import { allSettled, type Disks, type Transfer } from './disks.js';
import { exactRead } from './exact-read.js';
import type { StepMeter } from './step-meter.js';

/** Bytes that can be read, written or both: a file, a pipe or a stored value. */
export interface ByteStore {
  readonly name: string;
  /** Fills `target`, or as much as there is before the end, and returns the count. */
  read?(target: Uint8Array, position: number): Promise<number>;
  write?(source: Uint8Array, position: number): Promise<void>;
}

interface Extent {
  readonly position: number;
  readonly buffer: Uint8Array;
}

/**
 * Presents a file or a stored value as `Disks`, without copying it: block j of the bytes counts as
 * lying on disk j mod `diskCount`. Blocks that are adjacent both in the bytes and in memory move in
 * one call.
 */
export class StripedView implements Disks {
  readonly diskCount: number;
  readonly #bytes: ByteStore;
  /** Where block 0 starts, which is after any header. */
  readonly #origin: number;

  constructor(
    bytes: ByteStore,
    readonly blockBytes: number,
    readonly meter: StepMeter,
    originBytes = 0,
  ) {
    this.diskCount = meter.diskCount;
    this.#bytes = bytes;
    this.#origin = originBytes;
  }

  async read(step: readonly Transfer[]): Promise<void> {
    this.meter.count(this, 'read', step);
    await allSettled(
      this.#extents(step).map(({ buffer, position }) =>
        exactRead(this.#bytes.name, buffer, this.#read(buffer, position)),
      ),
    );
  }

  async write(step: readonly Transfer[]): Promise<void> {
    this.meter.count(this, 'write', step);
    await allSettled(
      this.#extents(step).map(({ buffer, position }) => this.#write(buffer, position)),
    );
  }

  /** Reads any stretch in one call, at the cost of the steps that its blocks take. Returns the count. */
  async readRange(target: Uint8Array, offset: number): Promise<number> {
    const count = await this.#read(target, this.#origin + offset);
    this.countRange('read', offset, count);
    return count;
  }

  async writeRange(source: Uint8Array, offset: number): Promise<void> {
    this.countRange('write', offset, source.length);
    await this.#write(source, this.#origin + offset);
  }

  /** Counts the steps of a range that is transferred by other means, such as a worker thread. */
  countRange(direction: 'read' | 'write', offset: number, bytes: number): void {
    this.meter.countRange(this, direction, offset, bytes);
  }

  #extents(step: readonly Transfer[]): Extent[] {
    const pieces = step.map(({ disk, block, buffer }) => ({
      position: this.#origin + (block * this.diskCount + disk) * this.blockBytes,
      buffer,
    }));
    const extents: Extent[] = [];
    for (const piece of pieces.sort((a, b) => a.position - b.position)) {
      const joined = extents.length > 0 && join(extents[extents.length - 1], piece);
      if (joined) extents[extents.length - 1] = joined;
      else extents.push(piece);
    }
    return extents;
  }

  #read(target: Uint8Array, position: number): Promise<number> {
    if (this.#bytes.read) return this.#bytes.read(target, position);
    return Promise.reject(
      new WearwellError('INVALID_ARGUMENT', `${this.#bytes.name} cannot be read`),
    );
  }

  #write(source: Uint8Array, position: number): Promise<void> {
    if (this.#bytes.write) return this.#bytes.write(source, position);
    return Promise.reject(new WearwellError('READ_ONLY', `${this.#bytes.name} cannot be written`));
  }
}

function join({ position, buffer }: Extent, next: Extent): Extent | undefined {
  const isNeighbour =
    next.position === position + buffer.length &&
    next.buffer.buffer === buffer.buffer &&
    next.buffer.byteOffset === buffer.byteOffset + buffer.length;
  if (!isNeighbour) return undefined;
  const length = buffer.length + next.buffer.length;
  return { position, buffer: new Uint8Array(buffer.buffer, buffer.byteOffset, length) };
}
