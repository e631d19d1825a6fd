/**
 * Orders the blocks for the `canonical` strategy, so that few pages have to wait in spares. A page
 * *ascends* if it goes to a block later in the order; its own block is then erased before the page
 * can be written there.
 */

import type { Traffic } from './traffic.js';

/** The exact search takes n² × 2ⁿ steps: under a millisecond at this size. */
const MAX_EXACT_BLOCKS = 11;

/** An order in which few pages ascend: the best one, if there are few blocks. */
export function eraseOrder(traffic: Traffic): number[] {
  return traffic.length <= MAX_EXACT_BLOCKS
    ? exactEraseOrder(traffic)
    : heuristicEraseOrder(traffic);
}

/** The pages that must wait in spares: those that ascend, and those that stay. */
export function stashSize(traffic: Traffic, order: readonly number[]): number {
  let size = 0;
  order.forEach((block, place) => {
    for (let later = place; later < order.length; later++) size += traffic[block][order[later]];
  });
  return size;
}

/** A minimum feedback arc set, by dynamic programming over the sets of blocks that come first. */
export function exactEraseOrder(traffic: Traffic): number[] {
  const all = 2 ** traffic.length - 1;
  const ascending = new Int32Array(all + 1).fill(2 ** 31 - 1, 1);
  const lastBlocks = new Uint8Array(all + 1);
  for (let set = 1; set <= all; set++) {
    for (let candidates = set; candidates > 0; candidates &= candidates - 1) {
      const last = lowestBit(candidates);
      const before = set ^ (1 << last);
      let count = ascending[before];
      for (let rest = before; rest > 0; rest &= rest - 1) count += traffic[lowestBit(rest)][last];
      if (count >= ascending[set]) continue;
      ascending[set] = count;
      lastBlocks[set] = last;
    }
  }
  const order = [];
  for (let set = all; set > 0; set ^= 1 << lastBlocks[set]) order.unshift(lastBlocks[set]);
  return order;
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/**
 * Improves a greedy order until moving any one block gains nothing. At most half the moving pages
 * then ascend.
 */
export function heuristicEraseOrder(traffic: Traffic): number[] {
  const surplus = traffic.map((sent, block) => sent.map((count, to) => count - traffic[to][block]));
  const order = greedyOrder(surplus);
  for (let improved = true; improved;) {
    improved = false;
    for (const block of [...order])
      if (moveToBestPlace(order, block, surplus[block])) improved = true;
  }
  return order;
}

/** Always takes the block that sends the least, net, to those that are left. */
function greedyOrder(surplus: Traffic): number[] {
  const balances = surplus.map((row) => row.reduce((sum, count) => sum + count, 0));
  return surplus.map(() => {
    const block = balances.indexOf(Math.min(...balances));
    balances[block] = Infinity;
    surplus[block].forEach((count, other) => (balances[other] += count));
    return block;
  });
}

/** `surplus` is what the block sends to each other one, less what it gets. True if it moved. */
function moveToBestPlace(order: number[], block: number, surplus: Int32Array): boolean {
  const from = order.indexOf(block);
  let best = from;
  let bestGain = 0;
  for (let direction = -1; direction <= 1; direction += 2) {
    let gain = 0;
    for (let place = from + direction; place >= 0 && place < order.length; place += direction) {
      gain += direction * surplus[order[place]];
      if (gain <= bestGain) continue;
      best = place;
      bestGain = gain;
    }
  }
  if (best === from) return false;
  order.splice(from, 1);
  order.splice(best, 0, block);
  return true;
}
