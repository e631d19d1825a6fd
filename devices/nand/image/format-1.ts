// Images of format 1 are sparse files with a fixed place for every block. They can be read as they
// are, and are upgraded before they are written.
import { dirname } from 'node:path';
import { attempt, damagedFile } from '../../error.js';
import type { Host } from '../../host/host.js';
import type { Geometry } from '../part.js';
import { ImageFile, type ImageSite } from './image-file.js';
import { HOST_PAGE_BYTES, STAMP_BYTES } from './layout.js';
import { SlotTable } from './slot-table.js';
import type { BlockPlace, StoredBlocks } from './stored-blocks.js';

/** Added to an image's path, it names the new image while an upgrade is under way. */
export const UPGRADE_SUFFIX = '.upgrade';
/** The stamp of a block that was never erased. Its table has a zero. */
const FACTORY_STAMP = 1;
/** New blocks were used in order, but the first few may have been bad or passed over. */
const SURPLUS_PROBES_PER_DIE = 8;
/** The old file is cut short after each step, so this is about the extra disk that an upgrade needs. */
const UPGRADE_STEP_BYTES = 2 * 2 ** 20;

/** Where the new image is during an upgrade: beside the old one, even if `path` is a link to that. */
export function upgradePathOf(host: Host, path: string): string {
  return attempt(
    `inspect ${path}`,
    () => (host.status(path) ? host.realPath(path) : path) + UPGRADE_SUFFIX,
  );
}

/**
 * An image of format 1, whole or partly upgraded. An upgrade copies blocks to a new image, last
 * first, and cuts the old file short behind them. So the old file's length says how far it came.
 */
export class Format1Image implements StoredBlocks {
  readonly eraseCounts: Uint32Array;
  readonly #file: ImageFile;
  readonly #site: ImageSite;
  readonly #upgradePath: string;
  readonly #stamps: Uint32Array;
  /** The blocks from this one on have left the old file. */
  readonly #blocksLeft: number;
  #upgraded: SlotTable | undefined;

  /** Takes charge of the file, and only reads it. */
  constructor(file: ImageFile, geometry: Geometry, site: ImageSite, mode: 'read' | 'write') {
    const { blockCount } = geometry;
    this.#file = file;
    this.#site = site;
    this.#upgradePath = upgradePathOf(site.host, file.path);
    this.#blocksLeft = Math.min(blockCount, Math.floor(file.layout.slotsIn(file.sizeBytes)));
    this.eraseCounts = new Uint32Array(blockCount);
    this.#stamps = new Uint32Array(blockCount);
    if (this.#blocksLeft < blockCount) this.#openUpgraded(mode);
    else this.#checkSurplusIsBlank(geometry);
    this.#loadTables();
  }

  placeOf(block: number): BlockPlace | undefined {
    if (block >= this.#blocksLeft) return this.#upgraded?.placeOf(block);
    const file = this.#file;
    return { file, position: file.layout.slotPosition(block), stamp: this.#stamps[block] };
  }

  /**
   * The first step of an upgrade. It can be cut at any point and done again. Blocks that are not
   * `isNeeded` lose their pages, but keep their erase counts.
   */
  copyToNewImage(isNeeded: (block: number) => boolean): void {
    const upgraded = this.#upgraded ?? this.#createUpgraded();
    const contents = Buffer.allocUnsafeSlow(this.#file.layout.slotBytes);
    for (let left = this.#blocksLeft; left > 0;) {
      // Cutting these off first makes room for the copies.
      while (left > 0 && !isNeeded(left - 1)) left--;
      this.#cutTo(left, upgraded);
      for (let bytes = 0; left > 0 && bytes < UPGRADE_STEP_BYTES; left--) {
        if (isNeeded(left - 1)) bytes += this.#copy(left - 1, upgraded, contents);
      }
    }
    upgraded.file.sync();
  }

  /** The second step: closes both files, and puts the new image in the old one's place. */
  giveWay(): void {
    const { host } = this.#site;
    const { path } = this.#file;
    this.close();
    attempt(`replace ${path}`, () => {
      host.rename(this.#upgradePath, host.realPath(path));
      host.syncDirectory(dirname(this.#upgradePath));
    });
  }

  close(): void {
    this.#upgraded?.close();
    this.#file.close();
  }

  #cutTo(blockCount: number, upgraded: SlotTable): void {
    upgraded.file.sync();
    this.#file.resize(this.#file.layout.bytesFor(blockCount));
    // The next attempt must not find the old file whole, and discard what has been copied since.
    this.#file.sync();
  }

  /** Returns the room that the copy takes: none for a block with no programmed page. */
  #copy(block: number, upgraded: SlotTable, contents: Buffer): number {
    const { layout } = this.#file;
    const stamp = this.#stamps[block];
    this.#file.read(contents, contents.length, layout.slotPosition(block));
    let end = layout.shape.pagesPerBlock * layout.strideBytes;
    while (end > 0 && contents.readUInt32LE(end - STAMP_BYTES) !== stamp) end -= layout.strideBytes;
    if (end === 0) return 0;
    const { file, position } = upgraded.placeOf(block) ?? upgraded.assign(block, stamp);
    // An earlier attempt may have left another block's pages here, under the same stamp.
    const bytes = position + end < file.sizeBytes ? contents.length : end;
    file.write(contents, bytes, position);
    return contents.length;
  }

  #createUpgraded(): SlotTable {
    const { host } = this.#site;
    const { path } = this.#file;
    const permissions = attempt(`upgrade ${path}`, () => {
      host.remove(this.#upgradePath);
      return host.status(path)?.permissions;
    });
    const file = new ImageFile(this.#upgradePath, 'create', this.#site, permissions);
    const upgraded = (this.#upgraded = new SlotTable(file, this.eraseCounts.length));
    if (permissions !== undefined) file.setPermissions(permissions);
    file.writeBlockCount(this.eraseCounts.length);
    upgraded.setEraseCounts(this.eraseCounts);
    attempt(`upgrade ${path}`, () => host.syncDirectory(dirname(this.#upgradePath)));
    return upgraded;
  }

  #openUpgraded(mode: 'read' | 'write'): void {
    const { path, sizeBytes, layout } = this.#file;
    const blockCount = this.eraseCounts.length;
    if (!attempt(`inspect ${path}`, () => this.#site.host.status(this.#upgradePath))) {
      const wholeBytes = layout.bytesFor(blockCount);
      throw damagedFile(path, `${path} is cut short: ${sizeBytes} of ${wholeBytes} bytes`);
    }
    const file = new ImageFile(this.#upgradePath, mode, this.#site);
    try {
      this.#upgraded = new SlotTable(file, blockCount);
    } catch (error) {
      file.close();
      throw error;
    }
    this.eraseCounts.set(this.#upgraded.eraseCounts);
  }

  #loadTables(): void {
    const { layout } = this.#file;
    const table = Buffer.allocUnsafe(HOST_PAGE_BYTES);
    for (let block = 0; block < this.#blocksLeft; block++) {
      const at = (block % layout.slotsPerGroup) * layout.recordBytes;
      if (at === 0) this.#file.read(table, table.length, layout.recordPosition(block));
      this.eraseCounts[block] = table.readUInt32LE(at);
      this.#stamps[block] = table.readUInt32LE(at + 4) || FACTORY_STAMP;
    }
  }

  /** A crash while growing leaves blank blocks past the end. Written ones mean an outdated geometry. */
  #checkSurplusIsBlank({ blockCount, dieCount }: Geometry): void {
    const { layout, path } = this.#file;
    const stamp = Buffer.alloc(STAMP_BYTES);
    for (let block = blockCount; block < blockCount + SURPLUS_PROBES_PER_DIE * dieCount; block++) {
      this.#file.read(
        stamp,
        STAMP_BYTES,
        layout.slotPosition(block) + layout.strideBytes - STAMP_BYTES,
      );
      if (stamp.readUInt32LE() === 0) continue;
      throw damagedFile(
        path,
        `${path} has grown past ${blockCount} blocks, so what describes it is out of date`,
      );
    }
  }
}
