import { nodeHost } from '../../devices/host/node-host.js';
import { labelOfImage } from '../../devices/nand/image/header.js';
import { ImageFile } from '../../devices/nand/image/image-file.js';
import { SlotTable } from '../../devices/nand/image/slot-table.js';

/** Where a physical page lies in an image file, by the tables that the file has now. */
export function pagePosition(path: string, physical: number) {
  const label = labelOfImage(nodeHost, path);
  const file = new ImageFile(path, 'read', { host: nodeHost, ...label });
  const { pagesPerBlock } = label.shape;
  const place = new SlotTable(file, file.readBlockCount()).placeOf(
    Math.floor(physical / pagesPerBlock),
  );
  file.close();
  return place.position + (physical % pagesPerBlock) * file.layout.strideBytes;
}
