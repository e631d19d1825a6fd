import { wearOf } from '../../ftl/internal.js';
import { formatCount, formatWear } from '../output/format.js';
import type { HeatCell, HeatMap } from './report.js';

export interface BlockWear {
  /** By block. Block b lies on die b mod `dieCount`. */
  readonly eraseCounts: ArrayLike<number>;
  readonly dieCount: number;
  readonly badBlocks?: Iterable<number>;
}

export interface WearBin {
  readonly label: string;
  readonly blocks: number;
}

const MAX_COLUMNS = 128;
const MAX_CELLS = 4096;

/** The good blocks, counted in at most `maxBins` equal ranges of erase count. */
export function wearHistogram(wear: BlockWear, maxBins: number): WearBin[] {
  const bad = new Set(wear.badBlocks);
  const eraseCounts = Uint32Array.from(wear.eraseCounts).filter((_, block) => !bad.has(block));
  if (eraseCounts.length === 0) return [];
  const { min, max } = wearOf({ eraseCounts });
  const width = Math.ceil((max - min + 1) / maxBins);
  const binOf = (count: number): number => Math.floor((count - min) / width);
  const tallies = new Uint32Array(binOf(max) + 1);
  for (const count of eraseCounts) tallies[binOf(count)]++;
  return Array.from(tallies, (blocks, bin) => {
    const first = min + bin * width;
    return { label: formatRange(first, first + width - 1), blocks };
  });
}

/** A row for each die. On a large part, a cell stands for neighbouring blocks of its die. */
export function heatMap({ eraseCounts, dieCount, badBlocks }: BlockWear): HeatMap {
  const bad = new Set(badBlocks);
  const blockCount = eraseCounts.length;
  const maxColumns = Math.min(MAX_COLUMNS, Math.floor(MAX_CELLS / dieCount));
  const blocksPerCell = Math.ceil(blockCount / dieCount / maxColumns);
  const blocksPerColumn = blocksPerCell * dieCount;
  const columnCount = Math.ceil(blockCount / blocksPerColumn);
  const cells: HeatCell[] = [];
  for (let column = 0; column < columnCount; column++) {
    const start = column * blocksPerColumn;
    const end = Math.min(blockCount, start + blocksPerColumn);
    for (let die = 0; die < Math.min(dieCount, end - start); die++) {
      const blocks: number[] = [];
      for (let block = start + die; block < end; block += dieCount) blocks.push(block);
      const good = blocks.filter((block) => !bad.has(block)).map((block) => eraseCounts[block]);
      cells.push({ die, column, ...summarise(blocks, Uint32Array.from(good)) });
    }
  }
  const scale = blocksPerCell > 1 ? ` (a cell is the mean of ${blocksPerCell} blocks)` : '';
  const titles = { caption: `Erasures by block and die${scale}`, xTitle: 'Block', yTitle: 'Die' };
  return { kind: 'heat', ...titles, dieCount, columnCount, blocksPerColumn, cells };
}

function summarise(
  blocks: readonly number[],
  goodCounts: Uint32Array,
): Omit<HeatCell, 'die' | 'column'> {
  const badBlocks = blocks.length - goodCounts.length;
  const isSingle = blocks.length === 1;
  const place = `${isSingle ? 'Block' : 'Blocks'} ${formatRange(blocks[0], blocks[blocks.length - 1])}`;
  if (goodCounts.length === 0) return { badBlocks, label: `${place}: bad` };
  const wear = wearOf({ eraseCounts: goodCounts });
  const erasures = isSingle ? formatCount(wear.max, 'erasure') : formatWear(wear);
  const label = `${place}: ${erasures}${badBlocks > 0 ? `; ${badBlocks} bad` : ''}`;
  return { mean: wear.mean, badBlocks, label };
}

function formatRange(first: number, last: number): string {
  return first === last ? String(first) : `${first}-${last}`;
}
