import type { PhysicalPage } from '../../devices/nand/part.js';
import { invariant } from '../../devices/error.js';
import type { LogicalPage } from '../page-tag.js';
import { INVALID, type Problem } from './plan.js';

/** A movement problem in device blocks and logical pages, where a `Problem` numbers both from 0. */
export interface Regrouping {
  readonly blocks: readonly number[];
  /**
   * The pages that are to share a block, in the order of writing. There are no more groups than
   * blocks, and together they are the blocks' valid pages.
   */
  readonly groups: readonly (readonly LogicalPage[])[];
  /** With fixed labels, group j ends in `blocks[j]`. */
  readonly labels: Problem['labels'];
  /**
   * The aim is only that the data of the less worn half of `blocks` comes to lie on worn blocks. So
   * `auto` may copy it to worn free blocks instead, and leave some of the other half alone.
   */
  readonly isForWear?: boolean;
}

/** Where pages lie: the page map, or a copy of it on which a dry run works. */
export interface Layout {
  physical(logical: LogicalPage): PhysicalPage;
}

/** Translates a regrouping into the `targets` of a `Problem`. */
export function targetsOf(
  { blocks, groups }: Regrouping,
  layout: Layout,
  pagesPerBlock: number,
): Int32Array {
  const planBlocks = new Map(blocks.map((block, index) => [block, index]));
  const targets = new Int32Array(blocks.length * pagesPerBlock).fill(INVALID);
  groups.forEach((pages, group) =>
    pages.forEach((logical, rank) => {
      const physical = layout.physical(logical);
      const source = planBlocks.get(Math.floor(physical / pagesPerBlock));
      invariant(source !== undefined, 'a regrouped page lies in one of the blocks');
      targets[source * pagesPerBlock + (physical % pagesPerBlock)] = group * pagesPerBlock + rank;
    }),
  );
  return targets;
}
