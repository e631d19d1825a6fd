/** Finds the step at which to resume a move after a crash, from the tags on the flash. */

import { invariant } from '../../devices/error.js';
import type { Nand } from '../../devices/nand/nand.js';
import { readTag } from '../page-tag.js';
import { Contents } from './contents.js';
import type { MoveRecord } from './move-record.js';
import { isWrittenBy, stepOf } from './move-tag.js';
import type { Step } from './plan.js';

/** Where a move resumes. */
export interface Position {
  /** The next step: a write, or the end of the plan. */
  readonly stepIndex: number;
  /** Blocks to erase first: the plan has them erased by that step, but the flash may not. */
  readonly blocksInDoubt: readonly number[];
}

const BEFORE_ALL = -1;

/**
 * The indices of the write steps that the executor carries out. Recovery finds its position from
 * the latest write's tags, so each write must leave some until the next is durable. That rules out
 * a write of no pages, and one whose block is erased before the next write; neither is of any use.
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
  const resumeAt = (stepIndex: number, erased: number[]): Position => {
    const begun = stepIndex < steps.length ? [steps[stepIndex].block] : [];
    return { stepIndex, blocksInDoubt: [...new Set([...erased, ...begun])] };
  };

  if (latest === BEFORE_ALL) return resumeAt(next, erasedBetween(BEFORE_ALL, next));
  const [before, after] = [erasedBetween(previous, latest), erasedBetween(latest, next)];
  if (!isComplete(nand, record, latest) && !isAnyErased(nand, record, latest, after)) {
    return resumeAt(latest, before);
  }
  // The erasures before a write share its sync, so the write may have landed without them.
  return resumeAt(next, [...before.filter((block) => block !== steps[latest].block), ...after]);
}

/** The highest step of this move that is named by the first readable tag of any of its blocks. */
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
 * Whether any of `blocks`, which the plan erases after `write`, has been erased. If so, the write
 * was complete and any damage to it came later. It must not be redone, since its sources are gone.
 */
function isAnyErased(nand: Nand, record: MoveRecord, write: number, blocks: number[]): boolean {
  const contents = new Contents(record, nand.part.pagesPerBlock, write);
  return blocks.some(
    (block) => contents.isProgrammed(block) && nand.programmedPages(record.blocks[block]) === 0,
  );
}
