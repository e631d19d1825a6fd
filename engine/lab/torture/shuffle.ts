import { systemCode } from '../../../devices/error.js';
import type { Random } from '../../../devices/random.js';
import { nextTurn } from '../../../devices/timers.js';
import type { FlashMaintenance } from '../../../ftl/flash-maintenance.js';
import type { StrategyName } from '../../../ftl/movement/plan.js';

const BLOCK_COUNT = 4;
/** For the writes beside the move, and to replace blocks that fail in it. */
const SPARES_LEFT_FREE = 4;

/** Starts to deal the pages of the fullest blocks into new groups, if the store has room for it. */
export function startShuffle(
  flash: FlashMaintenance,
  strategy: StrategyName,
  random: Random,
): void {
  const spares = strategy.startsWith('coded') ? 1 : BLOCK_COUNT;
  const slices = flash.freeBlocks(spares + SPARES_LEFT_FREE, flash.part.pagesPerBlock);
  while (!slices.next().done);
  const blocks = flash
    .closedBlocks()
    .filter((block) => flash.isMovable(block))
    .sort((one, other) => flash.pagesIn(other).length - flash.pagesIn(one).length || one - other)
    .slice(0, BLOCK_COUNT);
  if (blocks.length < BLOCK_COUNT) return;
  const pages = blocks.flatMap((block) => flash.pagesIn(block));
  const groups = blocks.map((): number[] => []);
  random
    .permutation(pages.length)
    .forEach((from, to) => groups[to % BLOCK_COUNT].push(pages[from]));
  const labels = random.oneIn(2) ? 'free' : 'fixed';
  try {
    flash.startMove(flash.planMove({ blocks, groups, labels }, { strategy, spares }));
  } catch (error) {
    if (systemCode(error) !== 'FULL') throw error;
  }
}

export async function advanceShuffle(flash: FlashMaintenance): Promise<void> {
  await nextTurn();
  await flash.advanceMove(BLOCK_COUNT);
}
