/**
 * Works out which flash pages to read, and with what weights to add them, to rebuild a page in the
 * middle of a move. A datum with no plain copy is solved for from the coded pages (symbols).
 */

import { WearwellError } from '../../devices/error.js';
import { type Contents, NO_SLOT, type Slot } from './contents.js';
import { inverse, multiply } from './gf256.js';
import type { Datum, WriteStep } from './plan.js';

/** The pages to read, whose weighted sum is the page wanted. */
export type Recipe = readonly (readonly [slot: Slot, weight: number])[];

/** The weight of each term, in GF(2^8). Terms of weight zero are left out. */
type Sum<Key> = Map<Key, number>;

/** A sum of unknowns, each named by its rank in the order of discovery. */
interface Row {
  readonly unknowns: Sum<number>;
  /** The earlier rows that were added to this one, by slot. */
  readonly added: Sum<Slot>;
}

export function recipeForDatum(contents: Contents, datum: Datum): Recipe {
  return recipeFor(contents, new Map([[datum, 1]]));
}

/** How to compute one page that `step` writes. */
export function recipeForPage(contents: Contents, step: WriteStep, pageIndex: number): Recipe {
  const wanted: Sum<Datum> = new Map();
  contents.visitTerms(step, pageIndex, (datum, weight) => addTerm(wanted, datum, weight));
  return recipeFor(contents, wanted);
}

/**
 * First picks symbols that supply the data with no plain copy. Plain copies then supply the other
 * wanted data, and cancel the unwanted terms of those symbols.
 */
function recipeFor(contents: Contents, wanted: Sum<Datum>): Recipe {
  const isPlain = [...wanted.keys()].every((datum) => contents.copyOf(datum) !== NO_SLOT);
  const recipe = isPlain ? [] : new Elimination(contents).solve(wanted);
  for (const [slot, factor] of recipe) {
    contents.visitSymbol(slot, (datum, weight) => addTerm(wanted, datum, multiply(factor, weight)));
  }
  for (const [datum, weight] of wanted) recipe.push([contents.copyOf(datum), weight]);
  return recipe;
}

/**
 * Gaussian elimination in which the unknowns are the data with no plain copy. It adds symbols
 * breadth first from the wanted unknowns, and stops as soon as they suffice.
 *
 * A row's pivot is its most recently discovered unknown. So a symbol that brings in a new unknown
 * needs no reduction, and one that ends a path or closes a cycle is reduced in linear time.
 */
class Elimination {
  readonly #contents: Contents;
  readonly #ranks = new Map<Datum, number>();
  /** In the order of discovery. */
  readonly #rows = new Map<Slot, Row>();
  readonly #pivots = new Map<number, { slot: Slot; unknowns: Sum<number>; scale: number }>();

  constructor(contents: Contents) {
    this.#contents = contents;
  }

  /** Weighted symbols whose sum has the same unknowns as `wanted`. */
  solve(wanted: Sum<Datum>): [Slot, number][] {
    const goal: Row = { unknowns: new Map(), added: new Map() };
    for (const [datum, weight] of wanted) this.#include(goal, datum, weight);
    // The map is also the queue: its iterator reaches the unknowns discovered on the way.
    for (const unknown of this.#ranks.keys()) {
      for (const slot of this.#contents.symbolsOf(unknown)) {
        if (this.#rows.has(slot)) continue;
        this.#addSymbol(slot);
        if (this.#reduce(goal) === undefined) return this.#substitute(goal.added);
      }
    }
    throw new WearwellError('CORRUPT', 'the plan of a move leaves a page with no source');
  }

  /** Adds a term to the row, unless the datum has a plain copy and so is not an unknown. */
  #include(row: Row, datum: Datum, weight: number): void {
    if (this.#contents.copyOf(datum) !== NO_SLOT) return;
    const rank = this.#ranks.get(datum) ?? this.#ranks.size;
    this.#ranks.set(datum, rank);
    addTerm(row.unknowns, rank, weight);
  }

  #addSymbol(slot: Slot): void {
    const row: Row = { unknowns: new Map(), added: new Map() };
    this.#contents.visitSymbol(slot, (datum, weight) => this.#include(row, datum, weight));
    this.#rows.set(slot, row);
    const lead = this.#reduce(row);
    if (!lead) return;
    this.#pivots.set(lead.rank, { slot, unknowns: row.unknowns, scale: inverse(lead.weight) });
  }

  /**
   * Cancels the row's newest unknown for as long as an earlier row has it as its pivot. Returns the
   * first that cannot be cancelled, or undefined if none is left.
   */
  #reduce({ unknowns, added }: Row): { rank: number; weight: number } | undefined {
    while (unknowns.size > 0) {
      let lead = { rank: -1, weight: 0 };
      for (const [rank, weight] of unknowns) if (rank > lead.rank) lead = { rank, weight };
      const pivot = this.#pivots.get(lead.rank);
      if (!pivot) return lead;
      const factor = multiply(lead.weight, pivot.scale);
      addSum(unknowns, pivot.unknowns, factor);
      addTerm(added, pivot.slot, factor);
    }
    return undefined;
  }

  /** Turns a sum of reduced rows into a sum of the symbols as they are stored. */
  #substitute(sum: Sum<Slot>): [Slot, number][] {
    for (const [slot, row] of [...this.#rows].reverse()) {
      const factor = sum.get(slot);
      if (factor) addSum(sum, row.added, factor);
    }
    return [...sum];
  }
}

function addTerm<Key>(sum: Sum<Key>, key: Key, weight: number): void {
  const total = (sum.get(key) ?? 0) ^ weight;
  if (total === 0) sum.delete(key);
  else sum.set(key, total);
}

function addSum<Key>(sum: Sum<Key>, addend: Sum<Key>, factor: number): void {
  for (const [key, weight] of addend) addTerm(sum, key, multiply(factor, weight));
}
