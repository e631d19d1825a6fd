/**
 * A code that needs only XOR. It is not in the paper (see `index.ts`), but uses the same schedule,
 * and so as many erasures.
 */

import { invert, type Term } from './code.js';

/**
 * Symbol h is the sum of chain h and its parent chain. The schedule restores one member of a chain
 * just before it erases the next, so no chain ever lacks two. The symbols are the edges of a forest
 * on the chains, and each tree always has one chain whose sum is known, which gives all the others.
 * That is the empty chain, or one that is whole on the flash. A missing page is the XOR of the
 * symbols on the path to that chain, that chain's pages, and the rest of its own chain.
 */
export function xorSymbols(alpha: Int32Array, y: number): Term[][] {
  const { chains, sigma } = chainsOf(alpha, y);
  const parents = parentsOf(sigma);
  return chains.slice(1).map((chain, at) => chain.concat(chains[parents[at + 1]]));
}

/**
 * Chain h starts at block h, and goes on with the block erased right after its latest member is
 * written home. `sigma[h]` is where its last member goes. Chain 0 is empty.
 */
export function chainsOf(alpha: Int32Array, y: number): { chains: Term[][]; sigma: Int32Array } {
  const lastLabel = alpha.length - 1;
  const chains: Term[][] = [[]];
  const sigma = new Int32Array(y + 2);
  for (let head = 1; head <= y + 1; head++) {
    const chain = [{ label: head, weight: 1 }];
    let home = alpha[head];
    for (; home > y && home < lastLabel; home = alpha[home + 1]) {
      chain.push({ label: home + 1, weight: 1 });
    }
    chains.push(chain);
    sigma[head] = home === lastLabel ? y + 1 : home;
  }
  return { chains, sigma };
}

/** For each h, the first index above it going backwards round its cycle of sigma, or 0. */
export function parentsOf(sigma: Int32Array): Int32Array {
  const previous = invert(sigma);
  const parents = new Int32Array(sigma.length);
  for (let head = 1; head < sigma.length; head++) {
    let parent = previous[head];
    // Lower indices have their parents, and all that lies between the two is lower still.
    while (parent < head) parent = parents[parent];
    parents[head] = parent === head ? 0 : parent;
  }
  return parents;
}
