import { expect, test } from 'vitest';
import { MemoryMedium, Nand, nandPart } from '../../devices/index.js';
import { BlockTable } from '../../ftl/block-table.js';
import { PageMap } from '../../ftl/page-map.js';
import { NO_PAGE, PageKind } from '../../ftl/page-tag.js';

test('a whole page that replay maps again as a packed one starts with no live bytes', () => {
  const part = nandPart({ pageSizeBytes: 256, pagesPerBlock: 4, blockCount: 8 });
  const nand = new Nand(part, new MemoryMedium(part));
  const blocks = new BlockTable(nand);
  const map = new PageMap(nand, blocks, nand.pageCount);
  map.map(3, 0, PageKind.whole, NO_PAGE);
  map.map(3, 4, PageKind.packed, NO_PAGE);
  expect([map.liveBytes(3), blocks.liveBytes(0), blocks.liveBytes(1)]).toEqual([0, 0, 0]);
});
