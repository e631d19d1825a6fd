import type { MoveRecord } from './move-record.js';
import type { Datum, Step, WriteStep } from './plan.js';

/** A page of a plan's blocks: block × pagesPerBlock + index. A datum starts in its own slot. */
export type Slot = number;

export const NO_SLOT = -1;
const NO_DATUM = -1;

export type TermVisitor = (datum: Datum, weight: number) => void;

const NO_SLOTS: readonly Slot[] = [];

/**
 * Tracks which data each page of a move holds as the steps are applied, without reading the flash.
 * A page is either a plain copy of one datum or a *symbol*: a weighted sum of data, its terms.
 */
export class Contents {
  readonly #pages: MoveRecord['pages'];
  readonly #pagesPerBlock: number;
  /** For each block, the last step that changed it. */
  readonly #lastSteps: (Step | undefined)[];
  /** The written slots that hold each datum in plain form, and those where it is a term. */
  readonly #copies = new Map<Datum, Slot[]>();
  readonly #symbols = new Map<Datum, Slot[]>();

  /** Starts from the state after the first `stepsDone` steps of the plan. */
  constructor(record: MoveRecord, pagesPerBlock: number, stepsDone: number) {
    this.#pages = record.pages;
    this.#pagesPerBlock = pagesPerBlock;
    this.#lastSteps = record.blocks.map(() => undefined);
    const done = record.plan.steps.slice(0, stepsDone);
    for (const step of new Map(done.map((step) => [step.block, step])).values()) this.apply(step);
  }

  apply(step: Step): void {
    const last = this.#lastSteps[step.block];
    if (last?.kind === 'write') this.#index(last, removeSlot);
    if (step.kind === 'write') this.#index(step, addSlot);
    this.#lastSteps[step.block] = step;
  }

  /** Whether any page of the block is known to be programmed. */
  isProgrammed(block: number): boolean {
    const last = this.#lastSteps[block];
    if (last) return last.kind === 'write' && last.starts.length > 1;
    const first = block * this.#pagesPerBlock;
    return this.#pages.slice(first, first + this.#pagesPerBlock).some(Boolean);
  }

  /** A slot that holds the datum in plain form, or `NO_SLOT`. */
  copyOf(datum: Datum): Slot {
    const isInPlace = !this.#lastSteps[Math.floor(datum / this.#pagesPerBlock)];
    return isInPlace ? datum : (this.#copies.get(datum)?.[0] ?? NO_SLOT);
  }

  /** The coded slots in which the datum is a term. */
  symbolsOf(datum: Datum): readonly Slot[] {
    return this.#symbols.get(datum) ?? NO_SLOTS;
  }

  /** The datum that a slot holds in plain form, or `NO_DATUM` if it is coded. */
  datumIn(slot: Slot): Datum {
    const last = this.#lastSteps[Math.floor(slot / this.#pagesPerBlock)];
    return last?.kind === 'write' ? this.copiedBy(last, slot % this.#pagesPerBlock) : slot;
  }

  /** The datum that a page of a step copies, or `NO_DATUM` if the page is coded. */
  copiedBy({ starts, data, weights }: WriteStep, pageIndex: number): Datum {
    const term = starts[pageIndex];
    const isCopy = starts[pageIndex + 1] === term + 1 && weights[term] === 1;
    return isCopy && this.#pages[data[term]] ? data[term] : NO_DATUM;
  }

  /** Visits the terms of the symbol in this slot. */
  visitSymbol(slot: Slot, visit: TermVisitor): void {
    const last = this.#lastSteps[Math.floor(slot / this.#pagesPerBlock)];
    if (last?.kind === 'write') this.visitTerms(last, slot % this.#pagesPerBlock, visit);
  }

  /** Visits the terms of one page of a write. Invalid data count as zeros, so they are left out. */
  visitTerms({ starts, data, weights }: WriteStep, pageIndex: number, visit: TermVisitor): void {
    for (let term = starts[pageIndex]; term < starts[pageIndex + 1]; term++) {
      if (this.#pages[data[term]]) visit(data[term], weights[term]);
    }
  }

  #index(step: WriteStep, change: typeof addSlot): void {
    for (let pageIndex = 0; pageIndex < step.starts.length - 1; pageIndex++) {
      const slot = step.block * this.#pagesPerBlock + pageIndex;
      const copied = this.copiedBy(step, pageIndex);
      if (copied !== NO_DATUM) change(this.#copies, copied, slot);
      else this.visitTerms(step, pageIndex, (datum) => change(this.#symbols, datum, slot));
    }
  }
}

function addSlot(index: Map<Datum, Slot[]>, datum: Datum, slot: Slot): void {
  const slots = index.get(datum);
  if (slots) slots.push(slot);
  else index.set(datum, [slot]);
}

function removeSlot(index: Map<Datum, Slot[]>, datum: Datum, slot: Slot): void {
  const others = index.get(datum)?.filter((other) => other !== slot);
  if (others?.length) index.set(datum, others);
  else index.delete(datum);
}
