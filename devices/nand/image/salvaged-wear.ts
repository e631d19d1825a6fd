// Carries the part's size and wear from an image that may be damaged into a new one, for a repair.
import type { Host } from '../../host/host.js';
import type { Geometry } from '../part.js';
import { upgradePathOf } from './format-1.js';
import { labelOfImage } from './header.js';
import { ImageFile, type ImageSite } from './image-file.js';
import { SlotTable } from './slot-table.js';

/** No part is rated for more, so a greater erase count is damage. */
const MAX_ERASE_COUNT = 2 ** 24;

/** The blocks that the image was made for or has grown to; or 0 if that record is damaged. */
export function blockCountOfImage(host: Host, path: string): number {
  // Early in an upgrade only the old file knows it, and later only the new one.
  return Math.max(blockCountIn(host, path), blockCountIn(host, upgradePathOf(host, path)));
}

function blockCountIn(host: Host, path: string): number {
  const label = labelOfImage(host, path);
  if (!label) return 0;
  const file = new ImageFile(path, 'read', { host, ...label });
  try {
    return file.layout.format === 1
      ? Math.ceil(file.layout.slotsIn(file.sizeBytes))
      : file.readBlockCount();
  } finally {
    file.close();
  }
}

/** The counts that can be read, or zeros. An image without its header has none. */
export function salvagedEraseCounts(host: Host, path: string, blockCount: number): Uint32Array {
  const counts = new Uint32Array(blockCount);
  for (const name of [upgradePathOf(host, path), path]) {
    const label = labelOfImage(host, name);
    if (!label) continue;
    const file = new ImageFile(name, 'read', { host, ...label });
    try {
      const found =
        label.format === 1
          ? format1Counts(file, blockCount)
          : new SlotTable(file, blockCount, true).eraseCounts;
      found.forEach((count, block) => {
        if (count < MAX_ERASE_COUNT) counts[block] = Math.max(counts[block], count);
      });
    } finally {
      file.close();
    }
  }
  return counts;
}

/** Makes a blank image whose blocks are already worn. */
export function createWornImage(
  path: string,
  site: ImageSite & { shape: Geometry },
  eraseCounts: Uint32Array,
): void {
  const file = new ImageFile(path, 'create', site);
  try {
    file.writeBlockCount(site.shape.blockCount);
    new SlotTable(file, site.shape.blockCount).setEraseCounts(eraseCounts);
    file.sync();
  } finally {
    file.close();
  }
}

function format1Counts(file: ImageFile, blockCount: number): Uint32Array {
  const count = Buffer.alloc(4);
  return Uint32Array.from({ length: blockCount }, (_, block) => {
    file.read(count, count.length, file.layout.recordPosition(block));
    return count.readUInt32LE();
  });
}
