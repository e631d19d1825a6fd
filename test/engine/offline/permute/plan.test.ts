import assert from 'node:assert/strict';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../../../devices/random.js';
import { bmmc } from '../../../../engine/offline/index.js';
import { bitReversal, exactLog2, fromRows } from '../../../../engine/offline/permute/builders.js';
import { classesOf, crossRank } from '../../../../engine/offline/permute/classes.js';
import { countPasses, factor, FACTORINGS } from '../../../../engine/offline/permute/factoring.js';
import {
  apply,
  echelon,
  identity,
  invert,
  multiply,
  pivotOf,
} from '../../../../engine/offline/permute/gf2.js';
import { planPermutation } from '../../../../engine/offline/permute/plan.js';
import { randomRows, targetOf } from '../../../support/bmmc.js';
import { replayable } from '../../../support/failures.js';

const vectors = JSON.parse(fs.readFileSync('test/fixtures/parallel-disks-vectors.json', 'utf8'));
const parse = (rows) => fromRows(rows.map((row) => Array.from(row, Number)));
const shapeOf = (indexBits, memoryBits, blockBits, diskBits) => ({
  ...{ indexBits, memoryBits, blockBits, diskBits },
});

function flagsOf(matrix, shape) {
  const classes = classesOf(matrix, shape);
  return Object.fromEntries(['MRC', 'MLD', 'MLDI'].map((c) => [`is${c}`, classes.includes(c)]));
}

test.each(vectors.bmmc)('the vector "$name" has its ranks, classes and passes', (entry) => {
  const [matrix, complement] = [parse(entry.rows), BigInt(entry.c)];
  const shape = shapeOf(entry.n, entry.m, entry.b, entry.d);
  expect(entry).toMatchObject({
    rankGamma: crossRank(matrix, entry.b),
    rankPhi: crossRank(matrix, entry.m),
    ...flagsOf(matrix, shape),
  });
  const { csw, stripedWrites, independent } = entry.passes;
  const factorings = FACTORINGS.map((name) => factor({ matrix, complement }, shape, name));
  const counts = factorings.map((passes) => passes.length);
  expect(counts).toEqual([entry.isMLDI ? 1 : csw, stripedWrites, independent]);
  for (const passes of factorings) {
    for (const [x, y] of entry.samples) {
      const end = passes.reduce((at, pass) => apply(pass.matrix, at) ^ pass.complement, BigInt(x));
      expect(end).toBe(BigInt(y));
    }
  }
});

test("the thesis's factors have their classes and multiply to its example", () => {
  const { factors } = vectors.thesisFactors;
  for (const { rows, m3b2, m4b3 } of factors) {
    expect(flagsOf(parse(rows), shapeOf(5, 3, 2, 0))).toEqual(m3b2);
    expect(flagsOf(parse(rows), shapeOf(5, 4, 3, 0))).toEqual(m4b3);
  }
  const product = factors.map(({ rows }) => parse(rows)).reduce((a, b) => multiply(a, b));
  expect(product).toEqual(parse(vectors.bmmc[1].rows));
});

test('factors multiply to the matrix, are balanced, and keep to the bounds', async () => {
  for (let seed = 1; seed <= 150; seed++) {
    await replayable(`seed ${seed}`, () => {
      const random = new Random(seed);
      const n = 2 + random.below(seed % 15 ? 14 : 51);
      const m = 1 + random.below(n - 1);
      const b = random.below(m);
      const d = random.below(m - b + 1);
      const [matrix, shape] = [fromRows(randomRows(random, n)), shapeOf(n, m, b, d)];
      assert.deepEqual(multiply(matrix, invert(matrix)), identity(n));
      const [csw, striped, independent] = FACTORINGS.map((name) => {
        const passes = factor({ matrix, complement: 0n }, shape, name);
        const product = passes.reduce((sum, pass) => multiply(pass.matrix, sum), identity(n));
        assert.deepEqual(product, matrix);
        assert.equal(countPasses(matrix, shape, name), passes.length);
        for (const pass of passes) {
          const sides = [pass.subspace, multiply(pass.matrix, pass.subspace)].map(echelon);
          for (const basis of sides) {
            assert.equal(basis.length, m);
            assert.deepEqual(basis.slice(0, b), identity(b));
            assert(basis.slice(0, b + d).every((vector, bit) => pivotOf(vector) === bit));
          }
          if (name !== 'independent') assert.deepEqual(sides[1].slice(0, b + d), identity(b + d));
        }
        return passes.map((pass) => classesOf(pass.matrix, shape));
      });
      assert(csw.every((classes) => classes.includes('MLDI')));
      assert(csw.length === 1 || csw[0].includes('MRC'));
      assert(csw.length <= Math.ceil(crossRank(matrix, b) / (m - b)) + 2);
      assert(independent.length <= striped.length && striped.length <= csw.length);
    });
  }
});

test('the builders move indices as their names say', () => {
  const targets = ({ matrix, complement }) =>
    Array.from({ length: 2 ** matrix.length }, (_, x) => targetOf(matrix, complement, x));
  expect(targets(bmmc.bitReversal(3))).toEqual([0, 4, 2, 6, 1, 5, 3, 7]);
  expect(targets(bmmc.gray(3))).toEqual([0, 1, 3, 2, 6, 7, 5, 4]);
  expect(targets(bmmc.inverseGray(3))).toEqual([0, 1, 3, 2, 7, 6, 4, 5]);
  expect(targets(bmmc.reversal(2))).toEqual([3, 2, 1, 0]);
  expect(targets(bmmc.bits([2, 0, 1]))).toEqual([0, 2, 4, 6, 1, 3, 5, 7]);
  expect(targets(bmmc.transpose({ rows: 2, columns: 4 }))).toEqual([0, 2, 4, 6, 1, 3, 5, 7]);
  expect(targets(bmmc.compose(bmmc.reversal(3), bmmc.gray(3)))).toEqual([4, 5, 7, 6, 2, 3, 1, 0]);
  expect(targetOf(bmmc.bitReversal(52).matrix, 0, 3)).toBe(2 ** 51 + 2 ** 50);

  const [from, to] = [
    { rows: 2, columns: 8 },
    { rows: 4, columns: 2 },
  ];
  const position = ({ rows, columns }, r, c) =>
    (Math.floor(r / rows) * (16 / columns) + Math.floor(c / columns)) * rows * columns +
    (r % rows) * columns +
    (c % columns);
  const reblocked = targets(bmmc.reblock({ rows: 8, columns: 16, from, to }));
  for (let cell = 0; cell < 128; cell++) {
    const [r, c] = [cell >> 4, cell & 15];
    expect(reblocked[position(from, r, c)]).toBe(position(to, r, c));
  }
  expect([1, 2 ** 49, 2 ** 49 - 1, 0].map(exactLog2)).toEqual([0, 49, undefined, undefined]);
});

test('a plan takes the fewest passes, then the smallest memoryload and the largest block', () => {
  const request = { complement: 0n, recordBytes: 4, memoryBytes: 2 ** 28, diskCount: 4 };
  const chosen = (matrix, more = {}) => {
    const { shape, passes } = planPermutation({ ...request, matrix, ...more });
    return [passes.length, shape.memoryBits, shape.blockBits];
  };
  expect(chosen(identity(40))).toEqual([1, 20, 18]);
  // Bit reversal has rank γ = b and lacks d disk bits, so it takes ⌈(b + d)/(m − b)⌉ passes.
  expect(chosen(bitReversal(40))).toEqual([2, 20, 12]);
  expect(chosen(bitReversal(40), { memoryBytes: 2 ** 30 })).toEqual([1, 26, 12]);
  expect(chosen(bitReversal(40), { blockBytes: 5000 })).toEqual([1, 22, 10]);
  expect(chosen(bitReversal(1))).toEqual([1, 1, 0]);
});
