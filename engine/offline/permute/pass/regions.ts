// Moves memoryloads between memory and a region: the input, the output or part of the scratch
// array.
import type { Disks, Transfer } from '../../../../devices/array/disks.js';
import type { StepMeter } from '../../../../devices/array/step-meter.js';
import { type ByteStore, StripedView } from '../../../../devices/array/striped-view.js';
import { inLanes } from '../../../io/lanes.js';
import type { Matrix, Vector } from '../gf2.js';
import { blockAddresses } from './addresses.js';
import { contiguousBits } from './cosets.js';

/**
 * Enough to keep the host's I/O threads busy. Many more would survive garbage collections and grow
 * the heap.
 */
const TRANSFERS_IN_FLIGHT = 32;
/** Longer host calls gain nothing, and delay an abort. */
const MAX_RANGE_BYTES = 2 ** 22;

/** The neighbouring disks over which a vector is striped. */
export interface DiskRange {
  readonly firstDisk: number;
  readonly diskCount: number;
}

/** Where a vector lies. */
export interface Region extends DiskRange {
  readonly disks: Disks;
  /** Counted within each disk. */
  readonly firstBlock: number;
}

export interface Memoryload {
  readonly basis: Matrix;
  readonly start: Vector;
  readonly blockBits: number;
  readonly buffer: Uint8Array;
}

/** Presents an input or an output, without copying it, as a vector striped over `diskRange`. */
export function regionInPlace(
  bytes: ByteStore,
  blockBytes: number,
  meter: StepMeter,
  diskRange: DiskRange,
  originBytes = 0,
): Region {
  // The view stripes over all the disks, so the gaps where the others' blocks would be are closed.
  const gapBytes = (meter.diskCount - diskRange.diskCount) * blockBytes;
  const locate = (position: number): number =>
    originBytes +
    position -
    diskRange.firstDisk * blockBytes -
    Math.floor(position / (meter.diskCount * blockBytes)) * gapBytes;
  const [read, write] = [bytes.read?.bind(bytes), bytes.write?.bind(bytes)];
  const withoutGaps: ByteStore = {
    name: bytes.name,
    read: read && ((target, position) => read(target, locate(position))),
    write: write && ((source, position) => write(source, locate(position))),
  };
  return { ...diskRange, disks: new StripedView(withoutGaps, blockBytes, meter), firstBlock: 0 };
}

/** Moves a memoryload in M/BD steps, which start in the order of its slots. */
export function transfer(
  direction: 'read' | 'write',
  region: Region,
  load: Memoryload,
  signal: AbortSignal,
): Promise<void> {
  const { disks, diskCount, firstDisk, firstBlock } = region;
  const { blockBytes } = disks;
  const { buffer, basis, blockBits } = load;
  const slotCount = buffer.length / blockBytes;
  const addressOf = blockAddresses(basis, load.start, blockBits);
  const slots = (first: number, count: number): Uint8Array =>
    buffer.subarray(first * blockBytes, (first + count) * blockBytes);

  const rangeBlocks = longestRange(load, blockBytes);
  if (disks instanceof StripedView && diskCount === disks.diskCount && rangeBlocks > diskCount) {
    return inLanes(slotsBy(rangeBlocks, slotCount, signal), 1, (first) =>
      disks[`${direction}Range`](slots(first, rangeBlocks), addressOf(first) * blockBytes),
    );
  }

  const laneCount = Math.ceil(TRANSFERS_IN_FLIGHT / diskCount);
  return inLanes(slotsBy(diskCount, slotCount, signal), laneCount, (first) => {
    const step: Transfer[] = [];
    for (let disk = 0, slot = first; disk < diskCount; disk++, slot++) {
      const block = firstBlock + Math.floor(addressOf(slot) / diskCount);
      step.push({ disk: firstDisk + disk, block, buffer: slots(slot, 1) });
    }
    return disks[direction](step);
  });
}

/** How many slots in a row hold neighbouring blocks, up to what one host call should move. */
function longestRange({ basis, blockBits }: Memoryload, blockBytes: number): number {
  let blocks = 2 ** (contiguousBits(basis) - blockBits);
  while (blocks > 1 && blocks * blockBytes > MAX_RANGE_BYTES) blocks /= 2;
  return blocks;
}

/** The first slot of each transfer. It throws once the signal is aborted. */
function* slotsBy(stride: number, slotCount: number, signal: AbortSignal): Generator<number> {
  for (let slot = 0; slot < slotCount; slot += stride) {
    signal.throwIfAborted();
    yield slot;
  }
}
