import { randomInt } from 'node:crypto';
import { enlarged } from '../../enlarged.js';
import { damagedFile } from '../../error.js';
import type { ImageFile } from './image-file.js';
import { HOST_PAGE_BYTES } from './layout.js';
import {
  decodeSlotRecord,
  encodeSlotRecord,
  fromGray,
  type SlotRecord,
  toGray,
  WEAR_OWNER,
} from './slot-record.js';
import type { BlockPlace, StoredBlocks } from './stored-blocks.js';

const COUNT_BYTES = 4;
const MAX_WEAR_PART_BYTES = 256 * 1024;

interface Tenancy extends BlockPlace, SlotRecord {
  readonly slot: number;
}

/**
 * Gives blocks their places in an image. A block takes the lowest vacant slot when it is first
 * programmed, and gives it up when it is erased. So the file is as long as the blocks in use, while
 * wear is spread over the whole part. Erase counts are kept in slots too, a part at a time.
 *
 * An erase writes only the new count, which makes the slot's record out of date. Each tenancy draws
 * a random stamp, so that the pages left by earlier ones read as erased.
 */
export class SlotTable implements StoredBlocks {
  eraseCounts: Uint32Array;
  /** By slot, up to the last in the file; undefined where it is vacant. */
  readonly #slots: (Tenancy | undefined)[];
  readonly #byOwner = new Map<number, Tenancy>();
  /** No slot below this one is vacant. */
  #searchFrom = 0;
  readonly #blocksPerWearPart: number;
  /** Blocks whose slot records are ahead of the wear table, because a crash lost an erase. */
  readonly #lagging: number[] = [];

  /** Takes charge of the file, and only reads it. `isSalvaging` ignores blocks past `blockCount`. */
  constructor(
    readonly file: ImageFile,
    blockCount: number,
    isSalvaging = false,
  ) {
    const { layout } = file;
    this.eraseCounts = new Uint32Array(blockCount);
    this.#blocksPerWearPart = Math.min(layout.slotBytes, MAX_WEAR_PART_BYTES) / COUNT_BYTES;
    const tenancies = [...readTenancies(file)];
    const slotCount = Math.ceil(layout.slotsIn(file.sizeBytes));
    this.#slots = Array.from({ length: slotCount }, () => undefined);
    for (const tenancy of tenancies) if (tenancy.owner >= WEAR_OWNER) this.#loadWear(tenancy);
    const ofBlocks = tenancies.filter(({ owner }) => owner < blockCount);
    if (!isSalvaging && tenancies.some(({ owner }) => owner >= blockCount && owner < WEAR_OWNER)) {
      throw damagedFile(
        file.path,
        `${file.path} has grown past ${blockCount} blocks, so what describes it is out of date`,
      );
    }
    for (const { owner, eraseCount } of ofBlocks) {
      if (eraseCount <= this.eraseCounts[owner]) continue;
      this.eraseCounts[owner] = eraseCount;
      this.#lagging.push(owner);
    }
    for (const tenancy of ofBlocks) {
      // Of two equal records the lower is the later, since `shrink` moves blocks only downwards.
      const isCurrent = tenancy.eraseCount === this.eraseCounts[tenancy.owner];
      if (isCurrent && !this.#byOwner.has(tenancy.owner)) this.#enter(tenancy);
    }
  }

  /** The slots in the file, vacant or not. */
  get slotCount(): number {
    return this.#slots.length;
  }

  get heldSlots(): number {
    return this.#byOwner.size;
  }

  placeOf(block: number): BlockPlace | undefined {
    return this.#byOwner.get(block);
  }

  /** Call it once before any other change, to write what a crash left unwritten. */
  catchUp(): void {
    for (const block of this.#lagging.splice(0)) this.#saveEraseCount(block);
  }

  /** Gives a place to a block that has none. An upgrade keeps the block's old `stamp`. */
  assign(block: number, stamp = randomInt(1, 2 ** 32)): BlockPlace {
    return this.#record(this.#lowestVacant(), {
      owner: block,
      eraseCount: this.eraseCounts[block],
      stamp,
    });
  }

  erase(block: number): void {
    const tenancy = this.#byOwner.get(block);
    if (tenancy) this.#vacate(tenancy);
    this.eraseCounts[block]++;
    this.#saveEraseCount(block);
  }

  /** For an image that takes over from another. No block may have a place yet. */
  setEraseCounts(counts: ArrayLike<number>): void {
    this.eraseCounts.set(counts);
    const blocks = this.#blocksPerWearPart;
    for (let first = 0; first < counts.length; first += blocks) {
      const isWorn = this.eraseCounts.subarray(first, first + blocks).some((count) => count > 0);
      if (isWorn) this.#addWearPart(first / blocks);
    }
  }

  grow(blockCount: number): void {
    this.eraseCounts = enlarged(this.eraseCounts, new Uint32Array(blockCount));
  }

  /**
   * Copies up to `mostMoves` of the highest tenants into vacant slots, and cuts the file short
   * behind the last. False once no slot is vacant. Every page must be in the file already.
   */
  shrink(mostMoves: number): boolean {
    const { file } = this;
    const contents = Buffer.allocUnsafeSlow(file.layout.slotBytes);
    const moves: [from: Tenancy, to: number][] = [];
    let to = this.#lowestVacant();
    for (let slot = this.slotCount - 1; slot > to && moves.length < mostMoves; slot--) {
      const from = this.#slots[slot];
      if (!from) continue;
      file.read(contents, contents.length, from.position);
      file.write(contents, contents.length, file.layout.slotPosition(to));
      moves.push([from, to]);
      do to++;
      while (this.#slots[to]);
    }
    // The copies and the erasures first, then the records, and only then may the originals go.
    file.sync();
    for (const [from, slot] of moves) {
      this.#vacate(from);
      this.#record(slot, from);
    }
    if (moves.length > 0) file.sync();
    this.#slots.length = this.#slots.findLastIndex(Boolean) + 1;
    const sizeBytes = file.layout.bytesFor(this.slotCount);
    if (sizeBytes < file.sizeBytes) file.resize(sizeBytes);
    return this.slotCount > this.heldSlots;
  }

  close(): void {
    this.file.close();
  }

  #loadWear(tenancy: Tenancy): void {
    if (this.#byOwner.has(tenancy.owner)) return;
    this.#enter(tenancy);
    const counts = this.#countsOf(tenancy.owner - WEAR_OWNER);
    const codes = Buffer.allocUnsafe(counts.length * COUNT_BYTES);
    this.file.read(codes, codes.length, tenancy.position);
    for (let at = 0; at < counts.length; at++)
      counts[at] = fromGray(codes.readUInt32LE(at * COUNT_BYTES));
  }

  #countsOf(part: number): Uint32Array {
    const first = part * this.#blocksPerWearPart;
    return this.eraseCounts.subarray(first, first + this.#blocksPerWearPart);
  }

  #saveEraseCount(block: number): void {
    const part = Math.floor(block / this.#blocksPerWearPart);
    const tenancy = this.#byOwner.get(WEAR_OWNER + part);
    if (!tenancy) return this.#addWearPart(part);
    const code = Buffer.allocUnsafe(COUNT_BYTES);
    code.writeUInt32LE(toGray(this.eraseCounts[block]));
    const offset = (block % this.#blocksPerWearPart) * COUNT_BYTES;
    this.file.write(code, COUNT_BYTES, tenancy.position + offset);
  }

  #addWearPart(part: number): void {
    const slot = this.#lowestVacant();
    const codes = Buffer.alloc(this.#blocksPerWearPart * COUNT_BYTES);
    this.#countsOf(part).forEach((count, at) =>
      codes.writeUInt32LE(toGray(count), at * COUNT_BYTES),
    );
    this.file.write(codes, codes.length, this.file.layout.slotPosition(slot));
    // Otherwise a crash could keep the record alone, and the slot's old bytes would pass for counts.
    this.file.sync();
    this.#record(slot, { owner: WEAR_OWNER + part, eraseCount: 0, stamp: 1 });
  }

  #lowestVacant(): number {
    while (this.#slots[this.#searchFrom]) this.#searchFrom++;
    return this.#searchFrom;
  }

  #record(slot: number, record: SlotRecord): Tenancy {
    const bytes = encodeSlotRecord(record, slot);
    this.file.write(bytes, bytes.length, this.file.layout.recordPosition(slot));
    return this.#enter(tenancyOf(this.file, slot, record));
  }

  #enter(tenancy: Tenancy): Tenancy {
    this.#byOwner.set(tenancy.owner, tenancy);
    return (this.#slots[tenancy.slot] = tenancy);
  }

  #vacate({ owner, slot }: Tenancy): void {
    this.#byOwner.delete(owner);
    this.#slots[slot] = undefined;
    this.#searchFrom = Math.min(this.#searchFrom, slot);
  }
}

/** Every whole record of the file's tables, lowest slot first, current or not. */
export function* readTenancies(file: ImageFile): Generator<Tenancy> {
  const { layout } = file;
  const table = Buffer.allocUnsafe(HOST_PAGE_BYTES);
  for (
    let first = 0;
    layout.recordPosition(first) < file.sizeBytes;
    first += layout.slotsPerGroup
  ) {
    file.read(table, table.length, layout.recordPosition(first));
    for (let index = 0; index < layout.slotsPerGroup; index++) {
      const record = decodeSlotRecord(table, index * layout.recordBytes, first + index);
      if (record) yield tenancyOf(file, first + index, record);
    }
  }
}

function tenancyOf(
  file: ImageFile,
  slot: number,
  { owner, eraseCount, stamp }: SlotRecord,
): Tenancy {
  return { file, slot, position: file.layout.slotPosition(slot), owner, eraseCount, stamp };
}
