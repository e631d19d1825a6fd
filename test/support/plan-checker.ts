// A model of append-only flash that shares no code with the planners or the executor. A stored
// page is a Map from datum to its weight in GF(2^8).

function multiply(one, other) {
  let product = 0;
  for (; other > 0; other >>= 1) {
    if (other & 1) product ^= one;
    one = one & 0x80 ? (one << 1) ^ 0x11d : one << 1;
  }
  return product;
}

const BYTES = [...Array(256).keys()];
const INVERSES = BYTES.map((byte) => BYTES.find((other) => multiply(byte, other) === 1));

function addTerm(page, datum, weight) {
  const sum = (page.get(datum) ?? 0) ^ weight;
  if (sum === 0) page.delete(datum);
  else page.set(datum, sum);
}

/** The rank of the pages once the data for which `isKnown` holds are struck out. */
function rankOf(pages, isKnown) {
  const pivots = new Map();
  for (const page of pages) {
    const row = new Map([...page].filter(([datum]) => !isKnown(datum)));
    while (row.size > 0) {
      const lead = Math.min(...row.keys());
      const pivot = pivots.get(lead);
      if (!pivot) {
        pivots.set(lead, row);
        break;
      }
      const factor = multiply(row.get(lead), INVERSES[pivot.get(lead)]);
      for (const [datum, weight] of pivot) addTerm(row, datum, multiply(factor, weight));
    }
  }
  return pivots.size;
}

function demand(holds, fault) {
  if (!holds) throw new Error(fault);
}

function pagesOf({ starts, data, weights }, targets) {
  demand(starts[0] === 0 && starts.at(-1) === data.length, 'starts do not span the terms');
  demand(weights.length === data.length, 'weights and data differ in number');
  const pages = [];
  for (let index = 0; index + 1 < starts.length; index++) {
    const page = new Map();
    for (let term = starts[index]; term < starts[index + 1]; term++) {
      demand(targets[data[term]] >= 0, 'a term is no valid datum');
      addTerm(page, data[term], weights[term]);
    }
    pages.push(page);
  }
  return pages;
}

class Flash {
  /** For each block its pages, or null while it is erased. */
  blocks = [];
  /** Blocks that still hold what they began with. */
  untouched = new Set();
  #sums = new Set();
  #copies;
  #lackingCopies = 0;

  constructor({ blockCount, pagesPerBlock, spareCount, targets }) {
    this.#copies = new Int32Array(targets.length);
    this.#lackingCopies = targets.filter((target) => target >= 0).length;
    this.blocks = Array(blockCount + spareCount).fill(null);
    for (let block = 0; block < blockCount; block++) {
      const data = Array.from({ length: pagesPerBlock }, (_, at) => block * pagesPerBlock + at);
      const pages = data
        .filter((datum) => targets[datum] >= 0)
        .map((datum) => new Map([[datum, 1]]));
      this.write(block, pages);
      this.untouched.add(block);
    }
  }

  write(block, pages) {
    demand(this.blocks[block] === null, `block ${block} is written but is not erased`);
    this.blocks[block] = pages;
    for (const page of pages) {
      if (page.size > 1) this.#sums.add(page);
      else for (const datum of page.keys()) if (this.#copies[datum]++ === 0) this.#lackingCopies--;
    }
  }

  erase(block) {
    demand(this.blocks[block], `block ${block} is erased twice over, or does not exist`);
    for (const page of this.blocks[block]) {
      if (page.size > 1) this.#sums.delete(page);
      else for (const datum of page.keys()) if (--this.#copies[datum] === 0) this.#lackingCopies++;
    }
    this.blocks[block] = null;
    this.untouched.delete(block);
    const rank = rankOf(this.#sums, (datum) => this.#copies[datum] > 0);
    demand(rank === this.#lackingCopies, `erasing block ${block} loses data`);
  }
}

function checkEnd({ blockCount, pagesPerBlock, targets, labels }, { homes }, flash) {
  demand(homes.length === blockCount, 'there is not one home for each group');
  const groups = Array.from({ length: blockCount }, () => []);
  targets.forEach((target, datum) => {
    if (target >= 0) groups[Math.floor(target / pagesPerBlock)][target % pagesPerBlock] = datum;
  });
  groups.forEach((data, group) => {
    const home = homes[group];
    if (data.length === 0) return demand(home === -1, `empty group ${group} has a home`);
    demand(labels === 'free' || home === group, `group ${group} ends in block ${home}`);
    const expected = flash.untouched.has(home) ? data.toSorted((one, other) => one - other) : data;
    const pages = flash.blocks[home] ?? [];
    demand(
      pages.length === data.length &&
        pages.every((page, rank) => page.size === 1 && page.get(expected[rank]) === 1),
      `block ${home} does not hold just group ${group}, plain and in rank order`,
    );
  });
  flash.blocks.forEach((pages, block) => {
    demand(pages === null || homes.includes(block), `block ${block} is left unerased`);
  });
}

/** Replays a plan, and throws at the first step that is illegal or unsafe, or at a wrong end. */
export function checkPlan(problem, plan) {
  const flash = new Flash(problem);
  const counts = { erasures: 0, programs: 0 };
  plan.steps.forEach((step, index) => {
    try {
      if (step.kind === 'erase') {
        flash.erase(step.block);
        counts.erasures++;
      } else {
        const pages = pagesOf(step, problem.targets);
        demand(pages.length > 0 && pages.length <= problem.pagesPerBlock, 'bad count of pages');
        flash.write(step.block, pages);
        counts.programs += pages.length;
      }
    } catch (cause) {
      throw new Error(`step ${index} of ${plan.strategy}: ${cause.message}`, { cause });
    }
  });
  checkEnd(problem, plan, flash);
  return counts;
}
