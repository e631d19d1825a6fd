import { Copier, floorWithDummies } from './copier.js';
import type { Planner } from './planner.js';
import { paddedTargets, splitIntoSets } from './sets.js';

const UNCOLOURED = 2;

/**
 * Routes every block-permutation set (see `sets.ts`) through one Beneš network, whose switches each
 * deal the pages of two blocks into the two spares. It adapts the bit-fixing method of Jiang et
 * al., "Data Movement in Flash Memories" to any size of problem.
 */
export const bitFixing: Planner = {
  sparesNeeded: () => 2,

  erasureFloor(problem) {
    const stageCount = 2 * Math.ceil(Math.log2(problem.blockCount)) - 1;
    return floorWithDummies(problem, 2 * switchCount(problem.blockCount), stageCount);
  },

  plan(problem) {
    const { blockCount, pagesPerBlock } = problem;
    const padded = paddedTargets(problem);
    const sets = splitIntoSets(padded, pagesPerBlock);
    const blocks = Array.from({ length: blockCount }, (_, block) =>
      new Int32Array(pagesPerBlock).map((_, set) => padded[sets[set][block]]),
    );
    const network = new Network(new Copier(problem), pagesPerBlock);
    network.route(blocks, 0);
    return network.copier.finish('bit-fixing');
  },
};

function switchCount(blockCount: number): number {
  if (blockCount <= 2) return blockCount - 1;
  const pairCount = blockCount >> 1;
  return 2 * pairCount + switchCount(blockCount - pairCount) + switchCount(pairCount);
}

/** Runs the switches. Each block is a list of targets, one for each set, changed in place. */
class Network {
  constructor(
    readonly copier: Copier,
    readonly setCount: number,
  ) {}

  /** Moves each page to `blocks[group >> depth]`, where `depth` is the depth of recursion. */
  route(blocks: Int32Array[], depth: number): void {
    const pairCount = blocks.length >> 1;
    if (blocks.length > 2) {
      this.#dealByColour(blocks, depth);
      for (let pair = 0; pair < pairCount; pair++) this.#exchange(blocks, pair);
      for (const parity of [0, 1]) {
        const half = blocks.filter((_, place) => place % 2 === parity);
        this.route(half, depth + 1);
      }
    }
    for (let pair = 0; pair < pairCount; pair++) {
      for (let set = 0; set < this.setCount; set++) {
        if (this.#placeOf(blocks[2 * pair][set], depth) % 2 === 1) cross(blocks, pair, set);
      }
      this.#exchange(blocks, pair);
    }
  }

  #dealByColour(blocks: Int32Array[], depth: number): void {
    const colouring = new Colouring(blocks.length);
    for (let set = 0; set < this.setCount; set++) {
      for (let place = 0; place < blocks.length; place++) {
        colouring.connect(place, this.#placeOf(blocks[place][set], depth));
      }
      const colours = colouring.solve();
      for (let pair = 0; pair < blocks.length >> 1; pair++) {
        if (colours[2 * pair] === 1) cross(blocks, pair, set);
      }
    }
  }

  #placeOf(target: number, depth: number): number {
    return Math.floor(target / this.setCount) >> depth;
  }

  /** Writes both blocks of a pair. Either write may be final, so the pages go in rank order. */
  #exchange(blocks: Int32Array[], pair: number): void {
    this.copier.copy(blocks[2 * pair].toSorted());
    this.copier.copy(blocks[2 * pair + 1].toSorted());
  }
}

function cross(blocks: Int32Array[], pair: number, set: number): void {
  const target = blocks[2 * pair][set];
  blocks[2 * pair][set] = blocks[2 * pair + 1][set];
  blocks[2 * pair + 1][set] = target;
}

/**
 * Colours the pages of one set 0 or 1, to choose the half of the network that each goes through.
 * Two pages that come from the same pair of blocks, or go to the same pair, get different colours.
 */
class Colouring {
  readonly #destinations: Int32Array;
  readonly #sources: Int32Array;
  readonly #colours: Uint8Array;

  constructor(readonly size: number) {
    this.#destinations = new Int32Array(size);
    this.#sources = new Int32Array(size);
    this.#colours = new Uint8Array(size);
  }

  connect(source: number, destination: number): void {
    this.#destinations[source] = destination;
    this.#sources[destination] = source;
  }

  /** The colour of each source, valid until the next call. */
  solve(): Uint8Array {
    const colours = this.#colours.fill(UNCOLOURED);
    // An unpaired place is the last, so the one open path is walked first, and from its end.
    for (let start = this.size - 1; start >= 0; start--) {
      for (let source = start; colours[source] === UNCOLOURED;) {
        colours[source] = 0;
        const neighbour = this.#destinations[source] ^ 1;
        if (neighbour === this.size) break;
        colours[this.#sources[neighbour]] = 1;
        source = this.#sources[neighbour] ^ 1;
      }
    }
    return colours;
  }
}
