/** A seeded generator (a Weyl sequence through an avalanche mix), so that any run replays. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = avalanche(seed ^ avalanche(Math.floor(seed / 2 ** 32) + 1));
  }

  uint32(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return avalanche(this.#state) >>> 0;
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    return this.uint32() / 2 ** 32;
  }

  /** A uniform integer in [0, limit), for a limit up to 2^32. */
  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** The numbers 0 to length − 1 in a uniformly random order. */
  permutation(length: number): Uint32Array {
    const order = new Uint32Array(length);
    for (let next = 1; next < length; next++) {
      const place = this.below(next + 1);
      order[next] = order[place];
      order[place] = next;
    }
    return order;
  }

  bytes(length: number): Buffer {
    const words = new Uint32Array(Math.ceil(length / 4));
    for (let word = 0; word < words.length; word++) words[word] = this.uint32();
    return Buffer.from(words.buffer, 0, length);
  }
}

/** A bijection on 32 bits in which each input bit affects every output bit. */
export function avalanche(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
