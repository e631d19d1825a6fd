import { invariant } from '../../devices/error.js';
import type { Nand } from '../../devices/nand/nand.js';
import { readTag } from '../page-tag.js';
import { Contents } from './contents.js';
import type { MoveRecord } from './move-record.js';
import { isWrittenBy, stepOf } from './move-tag.js';
import type { Step } from './plan.js';

/** Where a move goes on. */
export interface Position {
  /** The next step: a write, or the end of the plan. */
  readonly stepIndex: number;
  /** Blocks that the plan has erased by then, though the flash may not have. */
  readonly blocksInDoubt: readonly number[];
}

const BEFORE_ALL = -1;

/**
 * The indices of the writes that are carried out, each of which marks the move's position until
 * the next is durable. A write of no pages cannot. Nor can one that is erased before the next, but
 * that one serves no purpose either.
 */
export function markingWrites(steps: readonly Step[]): number[] {
  const writes: number[] = [];
  const erased = new Set<number>();
  for (let index = steps.length - 1; index >= 0; index--) {
    const step = steps[index];
    if (step.kind === 'erase') erased.add(step.block);
    else if (step.starts.length > 1 && !erased.has(step.block)) {
      writes.push(index);
      erased.clear();
    }
  }
  return writes.reverse();
}

/**
 * Finds, by reading alone, how far a move came. Each write is durable before any later step
 * begins, so only the latest one that left a tag can be incomplete.
 */
export function findPosition(nand: Nand, record: MoveRecord): Position {
  const { steps } = record.plan;
  const writes = markingWrites(steps);
  const latest = latestStep(nand, record);
  const rank = writes.indexOf(latest);
  invariant(latest === BEFORE_ALL || rank >= 0, 'the pages of a move come from its writes');
  const previous = writes[rank - 1] ?? BEFORE_ALL;
  const next = writes[rank + 1] ?? steps.length;
  const erasedBetween = (after: number, before: number): number[] =>
    steps.slice(after + 1, before).flatMap(({ kind, block }) => (kind === 'erase' ? [block] : []));
  const goOnAt = (stepIndex: number, erased: number[]): Position => {
    const begun = stepIndex < steps.length ? [steps[stepIndex].block] : [];
    return { stepIndex, blocksInDoubt: [...new Set([...erased, ...begun])] };
  };

  if (latest === BEFORE_ALL) return goOnAt(next, erasedBetween(BEFORE_ALL, next));
  const [before, after] = [erasedBetween(previous, latest), erasedBetween(latest, next)];
  if (!isComplete(nand, record, latest) && !isAnyErased(nand, record, latest, after)) {
    return goOnAt(latest, before);
  }
  // The erasures before a write share its sync, so the write may have landed without them.
  return goOnAt(next, [...before.filter((block) => block !== steps[latest].block), ...after]);
}

function latestStep(nand: Nand, { id, blocks }: MoveRecord): number {
  const { pagesPerBlock } = nand.part;
  let latest = BEFORE_ALL;
  for (const block of blocks) {
    for (let pageIndex = 0; pageIndex < pagesPerBlock; pageIndex++) {
      const tag = readTag(nand.read(block * pagesPerBlock + pageIndex).spare);
      if (!tag) continue;
      latest = Math.max(latest, stepOf(tag, id) ?? BEFORE_ALL);
      break;
    }
  }
  return latest;
}

function isComplete(nand: Nand, { id, blocks, plan }: MoveRecord, stepIndex: number): boolean {
  const step = plan.steps[stepIndex];
  const block = blocks[step.block];
  const pageCount = step.kind === 'write' ? step.starts.length - 1 : 0;
  for (let pageIndex = 0; pageIndex < pageCount; pageIndex++) {
    const page = nand.read(block * nand.part.pagesPerBlock + pageIndex);
    if (!isWrittenBy(page, id, stepIndex)) return false;
  }
  return nand.programmedPages(block) === pageCount;
}

/**
 * An erasure that follows a write proves that the write was whole, and was damaged later. To write
 * it again would trade one bad page for a block of them, since its sources are gone.
 */
function isAnyErased(nand: Nand, record: MoveRecord, write: number, blocks: number[]): boolean {
  const contents = new Contents(record, nand.part.pagesPerBlock, write);
  return blocks.some(
    (block) => contents.isProgrammed(block) && nand.programmedPages(record.blocks[block]) === 0,
  );
}
