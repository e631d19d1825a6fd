import { crc32 } from 'node:zlib';
import { nandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { INVALID, STRATEGY_NAMES } from '../../ftl/movement/plan.js';
import { planMovement, sparesNeeded } from '../../ftl/movement/planners/index.js';
import { readTag, TAG_BYTES, writeTag } from '../../ftl/page-tag.js';

export const STRATEGIES = STRATEGY_NAMES.filter((name) => name !== 'auto');

/** A random move with the fewest spares that the strategy takes, on scattered device blocks. */
export function randomMove(strategy, seed, { blockCount, pagesPerBlock, invalidShare = 0 }) {
  const random = new Random(seed);
  const sizes = new Array(blockCount).fill(0);
  const targets = Int32Array.from(random.permutation(blockCount * pagesPerBlock), (place) => {
    const group = Math.floor(place / pagesPerBlock);
    return random.fraction() < invalidShare ? INVALID : group * pagesPerBlock + sizes[group]++;
  });
  const labels = seed % 2 ? 'fixed' : 'free';
  const shape = { blockCount, pagesPerBlock, targets, labels, spareCount: 1 };
  const problem = { ...shape, spareCount: Math.max(1, sparesNeeded(shape, strategy)) };
  const allBlocks = blockCount + problem.spareCount;
  const contents = Array.from(targets, () => random.bytes(24));
  const pages = contents.map((data, datum) =>
    targets[datum] === INVALID
      ? undefined
      : { logical: 7 * datum, kind: datum % 2, link: datum - 1, dataChecksum: crc32(data) },
  );
  const blocks = [...random.permutation(allBlocks)];
  return {
    problem,
    contents,
    record: { id: 5000, blocks, pages, plan: planMovement(problem, strategy) },
    part: nandPart({
      ...{ pageSizeBytes: 24, spareSizeBytes: TAG_BYTES },
      ...{ pagesPerBlock, blockCount: allBlocks },
    }),
  };
}

export function sourceOf({ record, part: { pagesPerBlock } }, datum) {
  return record.blocks[Math.floor(datum / pagesPerBlock)] * pagesPerBlock + (datum % pagesPerBlock);
}

/** Programs the sources as an earlier move would have left them, with one bit wrong in `damaged`. */
export function fillSources(nand, move, damaged = -1) {
  const spare = Buffer.alloc(TAG_BYTES);
  move.contents.forEach((content, datum) => {
    const page = move.record.pages[datum] ?? { logical: 1, kind: 0, link: -1, dataChecksum: 0 };
    writeTag({ ...page, isCopy: true, sequence: 4999, durableBelow: 4999 - datum }, spare);
    const data = Buffer.from(content);
    if (datum === damaged) data[3] ^= 1;
    nand.program(sourceOf(move, datum), data, spare);
  });
  nand.sync();
}

export function finish(executor, maxPages = 1000) {
  while (!executor.isDone) executor.advance(maxPages);
  return executor;
}

/** The valid data for which `read` gives wrong bytes or a wrong tag. */
export function wrongData({ record, contents }, read) {
  return [...contents.keys()].filter((datum) => {
    const page = record.pages[datum];
    if (!page) return false;
    const { data, spare } = read(datum);
    const tag = readTag(spare);
    return (
      !data.equals(contents[datum]) || Object.keys(page).some((key) => tag?.[key] !== page[key])
    );
  });
}

/** What is amiss on the flash once a move is done: data that are not home, and unerased blocks. */
export function faultsAtEnd(nand, move, executor) {
  const { blocks, pages, plan } = move.record;
  const { targets, pagesPerBlock } = move.problem;
  const homeOf = (datum) => blocks[plan.homes[Math.floor(targets[datum] / pagesPerBlock)]];
  const astray = [...pages.keys()].filter(
    (datum) => pages[datum] && nand.blockOf(executor.location(datum)) !== homeOf(datum),
  );
  const unerased = blocks.filter(
    (block, index) => !plan.homes.includes(index) && nand.programmedPages(block) > 0,
  );
  return [
    ...wrongData(move, (datum) => nand.read(executor.location(datum))).map((at) => `wrong ${at}`),
    ...astray.map((datum) => `astray ${datum}`),
    ...unerased.map((block) => `unerased ${block}`),
  ];
}
