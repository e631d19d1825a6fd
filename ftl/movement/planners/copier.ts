import { invariant } from '../../../devices/error.js';
import {
  INVALID,
  NO_HOME,
  type Plan,
  type Problem,
  type Step,
  type StrategyName,
} from '../plan.js';
import { dataByTarget } from '../problem.js';

/**
 * Builds a plan of plain copies. It erases a block as soon as its last valid page has been copied
 * out, and never before, so a strategy only says what to write. Pages are named by their targets;
 * dummy targets (see `paddedTargets`) may be among them, and are not written.
 */
export class Copier {
  readonly #problem: Problem;
  readonly #dataByTarget: Int32Array;
  /** For each target, the block with the newest copy of its datum. */
  readonly #holders: Int32Array;
  /** For each block, how many newest copies it holds. */
  readonly #loads: Int32Array;
  /** The block erased longest ago comes first, which spreads the wear. */
  readonly #erased = new Set<number>();
  readonly #steps: Step[] = [];
  /** Every step shares these, since each page is one term of weight 1. */
  readonly #starts: Uint32Array;
  readonly #weights: Uint8Array;

  constructor(problem: Problem) {
    const { blockCount, pagesPerBlock, spareCount } = problem;
    this.#problem = problem;
    this.#dataByTarget = dataByTarget(problem);
    this.#holders = this.#dataByTarget.map((datum) => Math.floor(datum / pagesPerBlock));
    this.#loads = new Int32Array(blockCount + spareCount);
    this.#starts = new Uint32Array(pagesPerBlock + 1).map((_, page) => page);
    this.#weights = new Uint8Array(pagesPerBlock).fill(1);
    for (const block of this.#holders) if (block !== INVALID) this.#loads[block]++;
    for (let spare = 0; spare < spareCount; spare++) this.#erased.add(blockCount + spare);
    for (let block = 0; block < blockCount; block++) {
      if (this.#loads[block] === 0) this.#erase(block);
    }
  }

  /** The blocks that can be written now. */
  get erased(): ReadonlySet<number> {
    return this.#erased;
  }

  /** Writes up to a block of pages in the order given: to `preferred` if erased, else anywhere. */
  copy(targets: Int32Array, preferred?: number): void {
    const data = new Int32Array(targets.length);
    let count = 0;
    for (let page = 0; page < targets.length; page++) {
      const datum = this.#dataByTarget[targets[page]];
      if (datum !== INVALID) data[count++] = datum;
    }
    if (count === 0) return;
    const block = this.#takeErased(preferred);
    this.#steps.push({
      kind: 'write',
      block,
      starts: prefix(this.#starts, count + 1),
      data: prefix(data, count),
      weights: prefix(this.#weights, count),
    });
    this.#loads[block] = count;
    for (let page = 0; page < count; page++) {
      const target = this.#problem.targets[data[page]];
      const source = this.#holders[target];
      this.#holders[target] = block;
      if (--this.#loads[source] === 0) this.#erase(source);
    }
  }

  /** Writes a group in rank order; to `preferred`, or with fixed labels its home, if that is erased. */
  copyGroup(group: number, preferred?: number): void {
    const { pagesPerBlock, labels } = this.#problem;
    const targets = new Int32Array(pagesPerBlock).map((_, rank) => group * pagesPerBlock + rank);
    this.copy(targets, labels === 'fixed' ? group : preferred);
  }

  /**
   * Returns the plan. Each group must by now have a block to itself; with fixed labels, this first
   * moves group j to block j.
   */
  finish(strategy: StrategyName): Plan {
    if (this.#problem.labels === 'fixed') this.#bringGroupsHome();
    const homes = new Int32Array(this.#problem.blockCount).map((_, group) => this.#holderOf(group));
    return { strategy, steps: this.#steps, homes };
  }

  /** Costs an erasure for each misplaced group, and one more for each cycle of them. */
  #bringGroupsHome(): void {
    const groups = [...Array(this.#problem.blockCount).keys()];
    const isMisplaced = (group: number): boolean =>
      group < groups.length && this.#holderOf(group) !== NO_HOME && this.#holderOf(group) !== group;
    // Each move vacates the home of the next. In a cycle, the first move is to a spare.
    const followChain = (first: number): void => {
      for (let group = first; isMisplaced(group);) {
        const vacated = this.#holderOf(group);
        this.copyGroup(group);
        group = vacated;
      }
    };
    for (const group of groups) if (this.#erased.has(group)) followChain(group);
    for (const group of groups) followChain(group);
  }

  #holderOf(group: number): number {
    const block = this.#holders[group * this.#problem.pagesPerBlock];
    return block === INVALID ? NO_HOME : block;
  }

  #takeErased(preferred: number | undefined): number {
    const [block] =
      preferred !== undefined && this.#erased.has(preferred) ? [preferred] : this.#erased;
    invariant(this.#erased.delete(block), 'a plan has an erased block for every write');
    return block;
  }

  #erase(block: number): void {
    this.#steps.push({ kind: 'erase', block });
    this.#erased.add(block);
  }
}

/** The array itself if it has that length, which saves a view for every full block. */
function prefix<Numbers extends { length: number; subarray(from: number, to: number): Numbers }>(
  numbers: Numbers,
  length: number,
): Numbers {
  return numbers.length === length ? numbers : numbers.subarray(0, length);
}

/**
 * The `erasureFloor` of a strategy that erases `erasuresIfFull` blocks when all pages are valid,
 * and copies a page at most `mostCopies` times. Dummies (invalid pages) are not written, so each
 * block of dummy copies may save one erasure.
 */
export function floorWithDummies(
  problem: Problem,
  erasuresIfFull: number,
  mostCopies: number,
): number {
  const { blockCount, pagesPerBlock, targets } = problem;
  let dummyCount = 0;
  for (let datum = 0; datum < targets.length; datum++) if (targets[datum] === INVALID) dummyCount++;
  const saved = Math.floor((dummyCount * mostCopies) / pagesPerBlock);
  return Math.max(blockCount, erasuresIfFull - saved);
}
