/** Decides when an emulated NAND part fails. `damage.ts` makes the bytes that a failure leaves. */

import { enlarged } from '../enlarged.js';
import { WearwellError } from '../error.js';
import { avalanche, Random } from '../random.js';
import type { NandPart, PhysicalPage } from './part.js';

/** What can go wrong with a part. The same seed and the same operations give the same faults. */
export interface NandFaults {
  readonly seed?: number;
  /** Blocks that are bad from the start: their numbers, or how many. */
  readonly factoryBadBlocks?: number | readonly number[];
  /** The chance that a program, or an erase, fails. Its block then fails from there on. */
  readonly programFailureRate?: number;
  readonly eraseFailureRate?: number;
  /** Each block fails to erase at some point between the rated cycles and a quarter more. */
  readonly wearsOut?: boolean;
  /** Read disturb: this many page reads in a block flip one more bit in a sector of its weakest page. */
  readonly readsPerFlip?: number;
  /** Retention loss: this many hours without power flip one more bit in the same way. */
  readonly hoursPerFlip?: number;
  /** How long the part lay without power before it was opened. */
  readonly idleHours?: number;
  /** Power fails in the middle of this program or erase, counted from 1. */
  readonly powerCutAt?: number;
}

/** The part reports that a program or an erase did not succeed. It is otherwise still working. */
export class BlockFailure extends WearwellError {
  constructor(
    readonly block: number,
    operation: 'program' | 'erase',
  ) {
    super('IO', `block ${block} of the flash failed to ${operation}`);
  }
}

export type Outcome = 'done' | 'failed' | 'cut';

/** Mixed into the hash, so that each kind of fault gets its own random number. */
const Draw = { program: 1, erase: 2, life: 3, weakness: 4 } as const;
const LIFE_SPREAD = 0.25;
/** The strongest page collects flips at this share of the weakest page's rate. */
const LEAST_WEAKNESS = 0.5;

export function factoryBadBlocks(faults: NandFaults, blockCount: number): number[] {
  const { factoryBadBlocks: bad = [], seed = 1 } = faults;
  if (typeof bad !== 'number') return [...new Set(bad)];
  return [...new Random(seed).permutation(blockCount).subarray(0, bad)];
}

/**
 * Decides each operation's outcome. Failures follow from the seed, the place and the erase count,
 * so they are the same after reopening; read disturb starts again from nothing.
 */
export class FaultModel {
  readonly factoryBad: ReadonlySet<number>;
  /** Chooses the bytes that a failed or interrupted operation leaves. */
  readonly random: Random;
  isCut = false;
  readonly #faults: NandFaults;
  readonly #part: NandPart;
  #eraseCounts: Readonly<Uint32Array>;
  readonly #failing: Set<number>;
  #reads: Float64Array;
  /** For each block, the index of the first page programmed since opening. */
  #freshFrom: Int16Array;
  #changes = 0;

  constructor(faults: NandFaults, part: NandPart, eraseCounts: Readonly<Uint32Array>) {
    this.#faults = faults;
    this.#part = part;
    this.#eraseCounts = eraseCounts;
    this.factoryBad = new Set(factoryBadBlocks(faults, part.blockCount));
    this.random = new Random((faults.seed ?? 1) + (faults.powerCutAt ?? 0));
    this.#failing = new Set(this.factoryBad);
    this.#reads = new Float64Array(part.blockCount);
    this.#freshFrom = new Int16Array(part.blockCount).fill(part.pagesPerBlock);
  }

  /** The new blocks have no factory faults. */
  grow(eraseCounts: Readonly<Uint32Array>): void {
    const blockCount = eraseCounts.length;
    const neverProgrammed = new Int16Array(blockCount).fill(this.#part.pagesPerBlock);
    this.#eraseCounts = eraseCounts;
    this.#reads = enlarged(this.#reads, new Float64Array(blockCount));
    this.#freshFrom = enlarged(this.#freshFrom, neverProgrammed);
  }

  program(block: number, pageIndex: number): Outcome {
    this.#freshFrom[block] = Math.min(this.#freshFrom[block], pageIndex);
    const { programFailureRate = 0 } = this.#faults;
    return this.#outcome(
      block,
      this.#fraction(Draw.program, block, pageIndex) < programFailureRate,
    );
  }

  erase(block: number): Outcome {
    const { eraseFailureRate = 0, wearsOut, seed = 1 } = this.#faults;
    const life = this.#part.ratedCycles * (1 + LIFE_SPREAD * fractionOf([seed, Draw.life, block]));
    const isWornOut = wearsOut === true && this.#eraseCounts[block] >= Math.floor(life);
    const outcome = this.#outcome(
      block,
      isWornOut || this.#fraction(Draw.erase, block, 0) < eraseFailureRate,
    );
    if (outcome === 'done') this.#reads[block] = this.#freshFrom[block] = 0;
    return outcome;
  }

  /**
   * Counts a read, and returns how many bits are flipped in the page's worst sector. The number
   * grows with wear, to double at the rated erase cycles.
   */
  read(page: PhysicalPage): number {
    const { readsPerFlip = Infinity, hoursPerFlip = Infinity, idleHours = 0 } = this.#faults;
    const { pagesPerBlock, ratedCycles } = this.#part;
    const [block, pageIndex] = [Math.floor(page / pagesPerBlock), page % pagesPerBlock];
    const hours = pageIndex < this.#freshFrom[block] ? idleHours : 0;
    const stress = ++this.#reads[block] / readsPerFlip + hours / hoursPerFlip;
    if (stress === 0) return 0;
    const weakness =
      LEAST_WEAKNESS + (1 - LEAST_WEAKNESS) * this.#fraction(Draw.weakness, block, pageIndex);
    return Math.floor(stress * weakness * (1 + this.#eraseCounts[block] / ratedCycles));
  }

  #outcome(block: number, fails: boolean): Outcome {
    if (++this.#changes === this.#faults.powerCutAt) this.isCut = true;
    if (fails) this.#failing.add(block);
    return this.isCut ? 'cut' : this.#failing.has(block) ? 'failed' : 'done';
  }

  #fraction(draw: number, block: number, pageIndex: number): number {
    return fractionOf([this.#faults.seed ?? 1, draw, block, this.#eraseCounts[block], pageIndex]);
  }
}

/** Hashes the fields to a number from 0 up to 1. */
function fractionOf(fields: readonly number[]): number {
  return (
    (fields.reduce((hash, field) => avalanche((hash + 0x9e3779b9) ^ field), 0) >>> 0) / 2 ** 32
  );
}
