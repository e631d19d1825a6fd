import { describe, expect, it } from 'vitest';
import { addMultiple, inverse, multiply } from '../../../ftl/movement/gf256.js';
import {
  betaOf,
  gf256Symbols,
  cycleMaximaOf,
} from '../../../ftl/movement/planners/coded/gf256-code.js';
import { scheduleOf } from '../../../ftl/movement/planners/coded/schedule.js';
import { chainsOf, parentsOf, xorSymbols } from '../../../ftl/movement/planners/coded/xor-code.js';
import vectors from '../../fixtures/movement-vectors.json';
import { permutations } from '../../support/permutations.js';

const unrepairedSymbols = (alpha, y) => gf256Symbols(alpha, y, 1);
const withSpare = (alpha) => Int32Array.of(0, ...alpha);
const asPairs = (symbols) =>
  symbols.map((terms) => terms.map((term) => [term.label, term.weight]).sort(([a], [b]) => a - b));

function rankOf(matrix) {
  const rows = matrix.map((row) => row.slice());
  return rows.filter((row, at) => {
    const pivot = row.findIndex((weight) => weight !== 0);
    if (pivot < 0) return false;
    for (const later of rows.slice(at + 1)) {
      const factor = multiply(later[pivot], inverse(row[pivot]));
      row.forEach((weight, column) => (later[column] ^= multiply(weight, factor)));
    }
    return true;
  }).length;
}

/** Counted from 1; null if the other blocks have full rank at every erasure. */
function firstUnsafeErase(code, alpha, y) {
  const n = alpha.length - 1;
  const rowOf = (terms) => {
    const row = new Array(n + 1).fill(0);
    for (const { label, weight } of terms) row[label] ^= weight;
    return row;
  };
  const plain = (label) => rowOf(label === 0 ? [] : [{ label, weight: 1 }]);
  const symbols = code(alpha, y);
  const blocks = Array.from(alpha, (_, label) => plain(label));
  const unsafe = scheduleOf(n, y).findIndex(({ contents, written, erased }) => {
    blocks[written] =
      contents === 'group' ? plain(alpha.indexOf(written)) : rowOf(symbols[written]);
    blocks[erased] = plain(0);
    return rankOf(blocks) < n;
  });
  return unsafe < 0 ? null : unsafe + 1;
}

describe.each(['paperExample', 'xorCounterexample', 'parallelEdgeCounterexample', 'yZero'])(
  'the vector %s',
  (name) => {
    const vector = vectors[name];
    const { n, y } = vector;
    const alpha = withSpare(vector.alpha);

    it('follows the schedule', () => {
      expect(scheduleOf(n, y).map((turn) => turn.written)).toEqual(vector.writeOrder);
      expect(scheduleOf(n, y).map((turn) => turn.erased)).toEqual(vector.eraseOrder);
    });

    it('has these tails and this beta', () => {
      const isTail = cycleMaximaOf(alpha);
      expect([...isTail.keys()].filter((label) => isTail[label])).toEqual(vector.tails);
      expect([...betaOf(alpha, y).slice(y + 2)]).toEqual(Object.values(vector.beta).map(Number));
    });

    it('has these chains and parents', () => {
      const { chains, sigma } = chainsOf(alpha, y);
      expect({
        chains: chains.slice(1).map((chain) => chain.map((term) => term.label)),
        sigma: [...sigma.slice(1)],
        parent: [...parentsOf(sigma).slice(1)],
      }).toEqual({
        chains: vector.chainXor.chains,
        sigma: vector.chainXor.sigma,
        parent: vector.chainXor.parent,
      });
    });

    it.each([
      ['chainXor', xorSymbols],
      ['gf256', gf256Symbols],
      ['plainXor', unrepairedSymbols],
    ])('has the symbols, and the first unsafe erasure, of %s', (key, code) => {
      expect(asPairs(code(alpha, y))).toEqual(vector[key].symbols);
      expect(firstUnsafeErase(code, alpha, y)).toBe(vector[key].firstUnsafeErase);
    });

    it.each([
      ['chainXor', xorSymbols],
      ['gf256', gf256Symbols],
    ])('stores the bytes of %s', (key, code) => {
      const bytes = code(alpha, y).map((terms) => {
        const sum = new Uint8Array(1);
        for (const { label, weight } of terms) {
          addMultiple(sum, Uint8Array.of(vector.dataBytes[label - 1]), weight);
        }
        return sum[0];
      });
      expect(bytes).toEqual(vector[key].symbolBytes);
    });
  },
);

describe('every permutation of up to 6 blocks, with every valid y', () => {
  const cases = [];
  for (let n = 1; n <= 6; n++) {
    for (const order of permutations(n)) {
      const alpha = withSpare(order.map((block) => block + 1));
      const leastY = Math.max(0, ...alpha.filter((to, from) => from >= to + 2));
      for (let y = leastY; y <= Math.max(0, n - 2); y++) cases.push({ n, alpha, y });
    }
  }
  const failures = (code) => cases.filter(({ alpha, y }) => firstUnsafeErase(code, alpha, y));

  it('is safe with the XOR code', () => expect(failures(xorSymbols)).toEqual([]));

  it('is safe with the repaired code', () => expect(failures(gf256Symbols)).toEqual([]));

  it('is not always safe without the repair, from 4 blocks on', () => {
    expect([...new Set(failures(unrepairedSymbols).map(({ n }) => n))]).toEqual([4, 5, 6]);
  });
});
