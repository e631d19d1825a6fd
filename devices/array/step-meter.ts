import { ParallelClock } from '../clock.js';
import { invalidArgument } from '../error.js';
import type { Transfer } from './transfer.js';

/** What a meter needs to know of the `Disks` whose steps it counts. */
interface MeteredDevice {
  readonly diskCount: number;
  readonly blockBytes: number;
}

export interface DiskTiming {
  /** Added to each transfer, unless its block follows the one that the disk last transferred. */
  readonly seekMicros: number;
  readonly bytesPerMicro: number;
}

/** Typical of a 7,200 rpm drive, not one datasheet's figures. */
export const DEFAULT_DISK_TIMING: DiskTiming = { seekMicros: 8000, bytesPerMicro: 200 };

export const DEFAULT_DISK_COUNT = 4;
export const MAX_DISK_COUNT = 256;

export interface StepCounts {
  readSteps: number;
  writeSteps: number;
  bytesRead: number;
  bytesWritten: number;
}

/** Counts steps and keeps the simulated clock. Devices that stand for the same disks share one. */
export class StepMeter {
  readonly counts: StepCounts = { readSteps: 0, writeSteps: 0, bytesRead: 0, bytesWritten: 0 };
  /** Blocks transferred, by disk. */
  readonly loads: Float64Array;
  readonly clock: ParallelClock;
  readonly #timing: DiskTiming;
  /** For each disk: where its last transfer left its head. */
  readonly #heads: { device?: MeteredDevice; nextBlock: number }[];

  constructor(
    readonly diskCount: number,
    timing = DEFAULT_DISK_TIMING,
  ) {
    if (!Number.isInteger(diskCount) || diskCount < 1 || diskCount > MAX_DISK_COUNT) {
      throw invalidArgument(`an array has 1 to ${MAX_DISK_COUNT} disks, not ${diskCount}`);
    }
    this.#timing = timing;
    this.loads = new Float64Array(diskCount);
    this.clock = new ParallelClock(diskCount);
    this.#heads = Array.from({ length: diskCount }, () => ({ nextBlock: 0 }));
  }

  get steps(): number {
    return this.counts.readSteps + this.counts.writeSteps;
  }

  /** @internal For planners. The time of a seek, and then of `bytes` of a striped vector. */
  rangeMicros(bytes: number, blockBytes: number): number {
    const stripeBytes = blockBytes * this.diskCount;
    const stripes = Math.floor(bytes / stripeBytes);
    const busiestDiskBytes = stripes * blockBytes + Math.min(blockBytes, bytes % stripeBytes);
    return this.#timing.seekMicros + busiestDiskBytes / this.#timing.bytesPerMicro;
  }

  /** @internal For devices only. Throws if the transfers do not make one step. An empty step is free. */
  count(device: MeteredDevice, direction: 'read' | 'write', step: readonly Transfer[]): void {
    if (step.length === 0) return;
    const { seekMicros, bytesPerMicro } = this.#timing;
    this.#check(device, step);
    this.counts[direction === 'read' ? 'readSteps' : 'writeSteps']++;
    for (const { disk, block, buffer } of step) {
      const head = this.#heads[disk];
      const seeks = head.device !== device || head.nextBlock !== block;
      this.clock.occupy(disk, (seeks ? seekMicros : 0) + buffer.length / bytesPerMicro);
      [head.device, head.nextBlock] = [device, block + 1];
      this.loads[disk]++;
      this.counts[direction === 'read' ? 'bytesRead' : 'bytesWritten'] += buffer.length;
    }
    this.clock.wait();
  }

  /**
   * @internal For devices only. As `count`, for a byte range of a striped vector, without
   * allocating. A block that the range covers only in part still counts as one transfer.
   */
  countRange(
    device: MeteredDevice,
    direction: 'read' | 'write',
    offset: number,
    bytes: number,
  ): void {
    const { blockBytes, diskCount } = device;
    const { seekMicros, bytesPerMicro } = this.#timing;
    const first = Math.floor(offset / blockBytes);
    let block = Math.floor(first / diskCount);
    let disk = (first - block * diskCount) | 0;
    let room = (first + 1) * blockBytes - offset;
    let steps = 0;
    let micros = 0;
    for (let left = bytes; left > 0; steps++) {
      let slowest = 0;
      for (let width = 0; width < diskCount && left > 0; width++) {
        const head = this.#heads[disk];
        const seeks = head.device !== device || head.nextBlock !== block;
        slowest = Math.max(
          slowest,
          (seeks ? seekMicros : 0) + Math.min(left, room) / bytesPerMicro,
        );
        head.device = device;
        head.nextBlock = block + 1;
        this.loads[disk]++;
        left -= room;
        room = blockBytes;
        disk = (disk + 1) % diskCount;
        if (disk === 0) block++;
      }
      micros += slowest;
    }
    this.clock.occupy(0, micros);
    this.clock.wait();
    this.counts[direction === 'read' ? 'readSteps' : 'writeSteps'] += steps;
    this.counts[direction === 'read' ? 'bytesRead' : 'bytesWritten'] += bytes;
  }

  #check({ blockBytes }: MeteredDevice, step: readonly Transfer[]): void {
    const used = new Set<number>();
    for (const { disk, block, buffer } of step) {
      const isBlock = disk in this.#heads && Number.isSafeInteger(block) && block >= 0;
      if (!isBlock || buffer.length > blockBytes) {
        throw invalidArgument(
          `there is no block ${block} of ${buffer.length} bytes on disk ${disk}`,
        );
      }
      if (used.has(disk)) throw invalidArgument(`one step cannot use disk ${disk} twice`);
      used.add(disk);
    }
  }
}
