import { GROUP_COUNT } from './heat.js';

const SAMPLE_COUNT = 128;
/** Once the samples are full, the groups are drawn again after this many lives. */
const LIVES_PER_REGROUPING = 2048;

/**
 * Groups items whose time of death is known. A block is free when its last item dies, so the waste
 * in a group is the sum of what each life falls short of the longest. The edges between the groups
 * are those that would have wasted least on the latest lives.
 */
export class KnownLives {
  readonly #samples = new Float64Array(SAMPLE_COUNT);
  #count = 0;
  /** The longest life in each group after the first, in falling order. */
  #edges: number[] = [];

  /** Numbered from the longest lived, like the groups by heat. */
  groupFor(life: number): number {
    let group = 0;
    while (group < this.#edges.length && life <= this.#edges[group]) group++;
    return group;
  }

  note(life: number): void {
    this.#samples[this.#count++ % SAMPLE_COUNT] = life;
    const count = this.#count;
    const isPowerOfTwo = (count & (count - 1)) === 0;
    if (count % LIVES_PER_REGROUPING > 0 && !(isPowerOfTwo && count < LIVES_PER_REGROUPING)) return;
    this.#edges = bestEdges(this.#samples.slice(0, count).sort());
  }
}

/** By dynamic programming over `lives`, which are in rising order. Each edge lies half-way across a gap. */
function bestEdges(lives: Float64Array): number[] {
  // For each count of the shortest lives, the best way to divide them among the groups so far. The
  // sum of the lives is the same for every way, so the cost leaves it out.
  let best = Array.from(lives, (longest, at) => ({
    cost: longest * (at + 1),
    edges: [] as number[],
  }));
  for (let group = 1; group < GROUP_COUNT; group++) {
    const fewer = best;
    best = fewer.map((undivided, last) => {
      let [{ cost }, split] = [undivided, -1];
      for (let before = 0; before < last; before++) {
        const divided = fewer[before].cost + lives[last] * (last - before);
        if (divided < cost) [cost, split] = [divided, before];
      }
      if (split < 0) return undivided;
      return { cost, edges: [(lives[split] + lives[split + 1]) / 2, ...fewer[split].edges] };
    });
  }
  return best[lives.length - 1].edges;
}
