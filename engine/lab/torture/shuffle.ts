import { systemCode } from '../../../devices/error.js';
import type { Random } from '../../../devices/random.js';
import { nextTurn } from '../../../devices/timers.js';
import type { StrategyName } from '../../../ftl/movement/plan.js';
import type { Core } from '../../store/core.js';

const BLOCK_COUNT = 4;

/** Starts to deal the pages of the fullest blocks into new groups, if the store has room for it. */
export function startShuffle({ ftl, log }: Core, strategy: StrategyName, random: Random): void {
  const { map, mover, parts, collector, nand } = ftl;
  const spares = strategy.startsWith('coded') ? 1 : BLOCK_COUNT;
  log.drain();
  ftl.makeRoom(spares * nand.part.pagesPerBlock);
  while (collector.isBusy) if (!collector.step(nand.part.pagesPerBlock)) return;
  const blocks = parts.blocks
    .closed()
    .filter((block) => mover.isMovable(block))
    .sort((one, other) => map.pagesIn(other).length - map.pagesIn(one).length || one - other)
    .slice(0, BLOCK_COUNT);
  if (blocks.length < BLOCK_COUNT) return;
  const pages = blocks.flatMap((block) => map.pagesIn(block));
  const groups = blocks.map((): number[] => []);
  random
    .permutation(pages.length)
    .forEach((from, to) => groups[to % BLOCK_COUNT].push(pages[from]));
  const labels = random.oneIn(2) ? 'free' : 'fixed';
  try {
    mover.start(mover.plan({ blocks, groups, labels }, { strategy, spares }));
  } catch (error) {
    if (systemCode(error) !== 'FULL') throw error;
  }
}

export async function advanceShuffle({ ftl: { mover } }: Core): Promise<void> {
  await nextTurn();
  await mover.syncAhead();
  mover.advance(BLOCK_COUNT);
}
