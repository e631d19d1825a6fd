import { worthwhileBytes } from './chunks.js';
import { type Dictionaries, NO_DICTIONARY } from './dictionaries.js';
import { Dictionary, DICTIONARY_BYTES, DOES_NOT_FIT, encodeBlock } from './lz4.js';

/** Larger values have enough in themselves to refer to, and say little about the dictionary. */
export const MAX_LEARNED_BYTES = 8 * 1024;
/** Values are judged in rounds of this many bytes. A store with fewer never pays for a dictionary. */
const ROUND_BYTES = 24 * 1024;
const MAX_ROUNDS_BETWEEN_TRIALS = 16;
/** Only the start of a value is sampled, so that a dictionary holds several. */
const MAX_SAMPLE_BYTES = 1024;
/** A difference in size counts only beyond this factor. A smaller one may be chance. */
const MARGIN = 1.2;
/** How many of the latest dictionaries are tried before a new one is saved. */
const MAX_RETRIED = 32;

/**
 * Chooses the dictionary for small values. Now and then, and whenever they begin to compress worse,
 * it holds a trial: some values become a candidate, and the next ones test it against the present
 * dictionary. If it wins, an earlier dictionary that does about as well is preferred to it.
 */
export class Learner {
  dictionaryId: number;
  readonly #dictionaries: Dictionaries;
  #round = { plainBytes: 0, storedBytes: 0 };
  /** Stored over plain bytes, in the best round since the last trial. */
  #bestRatio = Infinity;
  #roundsBetweenTrials = 1;
  #roundsLeft = 1;
  /** Defined while a trial gathers its values. */
  #samples: Buffer[] | undefined;
  #sampledBytes = 0;

  constructor(dictionaries: Dictionaries) {
    this.#dictionaries = dictionaries;
    this.dictionaryId = dictionaries.usableIds.at(-1) ?? NO_DICTIONARY;
  }

  /** Hears of each small value and what it came to. It may save a dictionary and switch to it. */
  observe(value: Uint8Array, storedBytes: number): void {
    if (this.#samples) return this.#sample(this.#samples, value);
    const round = this.#round;
    round.storedBytes += storedBytes;
    if ((round.plainBytes += value.length) < ROUND_BYTES) return;
    const ratio = round.storedBytes / round.plainBytes;
    this.#round = { plainBytes: 0, storedBytes: 0 };
    this.#bestRatio = Math.min(this.#bestRatio, ratio);
    if (--this.#roundsLeft === 0 || ratio > this.#bestRatio * MARGIN) this.#samples = [];
  }

  #sample(samples: Buffer[], value: Uint8Array): void {
    const sample = Buffer.from(value.subarray(0, MAX_SAMPLE_BYTES));
    samples.push(sample);
    if ((this.#sampledBytes += sample.length) < 2 * DICTIONARY_BYTES) return;
    this.#samples = undefined;
    this.#sampledBytes = 0;
    const chosen = this.#holdTrial(samples);
    const doubled = Math.min(MAX_ROUNDS_BETWEEN_TRIALS, 2 * this.#roundsBetweenTrials);
    this.#roundsLeft = this.#roundsBetweenTrials = chosen === undefined ? doubled : 2;
    this.#bestRatio = Infinity;
    this.dictionaryId = chosen ?? this.dictionaryId;
  }

  /** The id to switch to, if any. */
  #holdTrial(samples: readonly Buffer[]): number | undefined {
    const dictionaries = this.#dictionaries;
    const candidate = new Dictionary(Buffer.concat(samples, DICTIONARY_BYTES));
    let sampledBytes = 0;
    const tests = samples.filter(
      ({ length }) => (sampledBytes += length) - length >= DICTIONARY_BYTES,
    );
    const goalBytes = storedBytesOf(tests, candidate) * MARGIN;
    const meetsGoal = (id: number): boolean =>
      storedBytesOf(tests, dictionaries.get(id)) <= goalBytes;
    if (meetsGoal(this.dictionaryId)) return undefined;
    const earlier = dictionaries.usableIds.slice(-MAX_RETRIED).findLast(meetsGoal);
    return earlier ?? dictionaries.add(candidate);
  }
}

const scratch = new Uint8Array(MAX_SAMPLE_BYTES);

function storedBytesOf(values: readonly Buffer[], dictionary: Dictionary | undefined): number {
  return values.reduce((sum, value) => {
    const end = encodeBlock(value, dictionary, scratch, 0, worthwhileBytes(value.length));
    return sum + (end === DOES_NOT_FIT ? value.length : end);
  }, 0);
}
