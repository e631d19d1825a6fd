/** Turns a labelling and a code into the write and erase steps of a plan. */

import {
  INVALID,
  NO_HOME,
  type Plan,
  type Problem,
  type Step,
  type WriteStep,
} from '../../plan.js';
import { dataByTarget } from '../../problem.js';
import { splitIntoSets } from '../sets.js';
import type { Code } from './code.js';
import { padFor, type Labelling } from './labelling.js';
import { scheduleOf } from './schedule.js';

/** The pages of one block, gathered a term at a time. */
class Draft {
  readonly #starts = [0];
  readonly #data: number[] = [];
  readonly #weights: number[] = [];

  get isEmpty(): boolean {
    return this.#data.length === 0;
  }

  addTerm(datum: number, weight: number): void {
    this.#data.push(datum);
    this.#weights.push(weight);
  }

  /** A page with no terms is known to be zeros, and takes no room. */
  endPage(): void {
    if (this.#starts.at(-1) !== this.#data.length) this.#starts.push(this.#data.length);
  }

  writeTo(block: number): WriteStep {
    return {
      kind: 'write',
      block,
      starts: new Uint32Array(this.#starts),
      data: new Int32Array(this.#data),
      weights: new Uint8Array(this.#weights),
    };
  }
}

/** Runs the schedule with the first spare. A block given nothing to hold is not erased again. */
export function codedSteps(
  problem: Problem,
  labelling: Labelling,
  code: Code,
): Pick<Plan, 'steps' | 'homes'> {
  const { blockCount, pagesPerBlock } = problem;
  const blockOfLabel = [blockCount, ...labelling.blocks];
  const symbols = draftSymbols(problem, labelling, code);
  const data = dataByTarget(problem);
  const homes = new Int32Array(blockCount).fill(NO_HOME);
  const unwritten = new Set<number>();
  const steps: Step[] = [];
  for (const { contents, written, erased } of scheduleOf(blockCount, labelling.y)) {
    const group = contents === 'group' ? labelling.groups[written - 1] : undefined;
    const draft =
      group === undefined
        ? symbols[written]
        : draftCopies(data.subarray(group * pagesPerBlock, (group + 1) * pagesPerBlock));
    if (draft.isEmpty) {
      unwritten.add(written);
    } else {
      steps.push(draft.writeTo(blockOfLabel[written]));
      if (group !== undefined) homes[group] = blockOfLabel[written];
    }
    if (!unwritten.has(erased)) steps.push({ kind: 'erase', block: blockOfLabel[erased] });
  }
  return { steps, homes };
}

function draftCopies(data: Int32Array): Draft {
  const draft = new Draft();
  for (const datum of data) {
    if (datum === INVALID) break;
    draft.addTerm(datum, 1);
    draft.endPage();
  }
  return draft;
}

/** Draft i holds symbol i + 1 of every set, less the terms that are dummies. */
function draftSymbols(problem: Problem, labelling: Labelling, code: Code): Draft[] {
  const { blockCount, pagesPerBlock, targets } = problem;
  const { blocks, groups, y } = labelling;
  const padded = padFor(problem, labelling);
  const labelOfGroup = new Int32Array(blockCount);
  groups.forEach((group, at) => (labelOfGroup[group] = at + 1));
  const drafts = Array.from({ length: y + 1 }, () => new Draft());
  const alpha = new Int32Array(blockCount + 1);
  for (const set of splitIntoSets(padded, pagesPerBlock)) {
    for (let at = 0; at < blockCount; at++) {
      alpha[at + 1] = labelOfGroup[Math.floor(padded[set[blocks[at]]] / pagesPerBlock)];
    }
    code(alpha, y).forEach((symbol, at) => {
      for (const { label, weight } of symbol) {
        const datum = set[blocks[label - 1]];
        if (targets[datum] !== INVALID) drafts[at].addTerm(datum, weight);
      }
      drafts[at].endPage();
    });
  }
  return drafts;
}
