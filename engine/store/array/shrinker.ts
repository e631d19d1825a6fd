import { DISK_HEADER_BYTES } from '../../../devices/array/disk-header.js';
import type { Host } from '../../../devices/host/host.js';
import type { BlockRequest } from '../../io/prefetcher.js';
import type { Extents } from './extents.js';
import type { ArrayTier, OpenArray } from './tier.js';

/** The array's part of the 16 MiB that files may take beside their share. */
const SLACK_BYTES = 2 * 2 ** 20;
/** Each batch of moves costs a sync and a transaction. */
const BLOCKS_PER_BATCH = 128;

/** Block `index` of the value `id`, and where it lies. */
interface OwnedBlock extends BlockRequest {
  readonly id: number;
  readonly index: number;
}

interface Move {
  readonly from: OwnedBlock;
  /** On the same disk, so that the value is still read in full steps. */
  readonly toBlock: number;
}

export interface ShrinkOptions {
  /** Called between steps. If it throws, the work so far is kept. */
  readonly pause: () => Promise<void>;
  /** Readers can read no more, so their values may move too. */
  readonly isClosing: boolean;
}

/**
 * Makes the array's files shorter: copies each disk's highest blocks into its lowest gaps, and cuts
 * off the end. The copies are synced, then the new extents are saved, and only then are the old
 * blocks freed, so a crash finds each value whole in one place or the other.
 */
export class ArrayShrinker {
  readonly #tier: ArrayTier;
  readonly #host: Host;
  readonly #spaceFactor: number;

  constructor(tier: ArrayTier, host: Host, spaceFactor: number) {
    this.#tier = tier;
    this.#host = host;
    this.#spaceFactor = spaceFactor;
  }

  /** Whether the files exceed their share, and have blocks that no value needs. */
  get isOversized(): boolean {
    const array = this.#tier.existing;
    if (!array || this.#spaceFactor === Infinity) return false;
    const { space, device, paths } = array;
    let [liveBytes, fileBytes, spareBlocks] = [0, 0, this.#tier.retiredBlockCount];
    for (const { extents } of this.#tier.held.values()) liveBytes += extents.sizeBytes;
    for (const [disk, path] of paths.entries()) {
      const bytes = this.#bytesOfBlocks(path);
      fileBytes += DISK_HEADER_BYTES + bytes;
      const pastTheEnd = Math.max(0, Math.ceil(bytes / device.blockBytes) - space.lengths[disk]);
      spareBlocks += space.gaps(disk).length + pastTheEnd;
    }
    return spareBlocks > 0 && fileBytes > this.#spaceFactor * liveBytes + SLACK_BYTES;
  }

  /** Does nothing unless the files are oversized. Only one call may run at a time. */
  async shrink(options: ShrinkOptions): Promise<void> {
    const array = this.#tier.existing;
    if (!array || !this.isOversized) return;
    if (options.isClosing) await array.device.idle();
    await this.#tier.reclaim();
    // This needs no room on the host's disk, and may make the room that the rest needs.
    this.#truncate(array);
    this.#tier.dropStaleRows();
    if (!this.isOversized) return;
    for (const [disk, blocks] of this.#blocksByDisk(array).entries()) {
      while (await this.#moveBatch(array, disk, blocks, options)) this.#truncate(array);
    }
    this.#truncate(array);
  }

  #bytesOfBlocks(path: string): number {
    return Math.max(0, (this.#host.status(path)?.sizeBytes ?? 0) - DISK_HEADER_BYTES);
  }

  #truncate({ device, space, paths }: OpenArray): void {
    for (const [disk, path] of paths.entries()) {
      const length = space.trim(disk);
      if (this.#bytesOfBlocks(path) > length * device.blockBytes) device.shrinkDisk(disk, length);
    }
  }

  /** For each disk, by block number. */
  #blocksByDisk({ paths }: OpenArray): Map<number, OwnedBlock>[] {
    const byDisk = paths.map(() => new Map<number, OwnedBlock>());
    for (const [id, { extents }] of this.#tier.held) {
      for (const [index, place] of extents.blocks().entries()) {
        byDisk[place.disk].set(place.block, { ...place, id, index });
      }
    }
    return byDisk;
  }

  /** Returns whether it moved anything. */
  async #moveBatch(
    { device, space }: OpenArray,
    disk: number,
    blocks: Map<number, OwnedBlock>,
    { pause, isClosing }: ShrinkOptions,
  ): Promise<boolean> {
    const canMove = ({ id }: OwnedBlock): boolean => {
      const value = this.#tier.held.get(id);
      return value !== undefined && (isClosing || value.readers === 0);
    };
    const gaps = new Set(space.gaps(disk));
    const moves: Move[] = [];
    for (let block = space.lengths[disk] - 1; moves.length < BLOCKS_PER_BATCH; block--) {
      if ((space.gaps(disk).at(-1) ?? Infinity) >= block) break;
      if (gaps.has(block)) continue;
      // Nothing is gained below a block that must stay: one being read, or one newly written.
      const from = blocks.get(block);
      if (!from || !canMove(from)) break;
      blocks.delete(block);
      moves.push({ from, toBlock: space.takeLowest(disk).block });
    }
    if (moves.length === 0) return false;

    const slab = Buffer.allocUnsafeSlow(device.blockBytes);
    try {
      for (const { from, toBlock } of moves) {
        const buffer = slab.subarray(0, from.bytes);
        await device.read([{ disk, block: from.block, buffer }]);
        await device.write([{ disk, block: toBlock, buffer }]);
        await pause();
      }
      await device.sync();
    } catch (error) {
      for (const { toBlock } of moves) space.free({ disk, block: toBlock });
      throw error;
    }
    // Meanwhile a value may have been deleted, or have gained a reader.
    const kept = new Set(moves.filter(({ from }) => canMove(from)));
    this.#tier.relocate(this.#extentsAfter(kept));
    for (const move of moves) {
      space.free({ disk, block: kept.has(move) ? move.from.block : move.toBlock });
    }
    return true;
  }

  #extentsAfter(moves: Iterable<Move>): Map<number, Extents> {
    const moved = new Map<number, Extents>();
    for (const { from, toBlock } of moves) {
      const extents = moved.get(from.id) ?? this.#tier.extentsOf(from.id).copy();
      extents.relocate(from.index, toBlock);
      moved.set(from.id, extents);
    }
    return moved;
  }
}
