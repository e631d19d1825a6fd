import { expect, test } from 'vitest';
import {
  cachingPrefetching,
  greedyWriting,
  lazyPrefetching,
  manyWriting,
} from '../../devices/index.js';
import { Random } from '../../devices/random.js';
import vectors from '../fixtures/parallel-disks-vectors.json';

const stepOfEach = (steps, disks) =>
  disks.map((_, at) => 1 + steps.findIndex((step) => step.includes(at)));

test('the four schedulers match the vectors', () => {
  for (const { disks, m, oStep } of vectors.writeOnce) {
    expect(stepOfEach(greedyWriting(disks, m), disks)).toEqual(oStep);
  }
  for (const { disks, m, iStep } of vectors.readOnce) {
    expect(stepOfEach(lazyPrefetching(disks, m), disks)).toEqual(iStep);
  }
  for (const { sequence, diskOf, m, optimalSteps } of vectors.writeMany) {
    expect(manyWriting(sequence, (block) => diskOf[block], m)).toHaveLength(optimalSteps);
  }
  for (const { sequence, diskOf, m, fetches } of vectors.readMany) {
    const found = cachingPrefetching(sequence, (block) => diskOf[block], m).flatMap((stays, step) =>
      stays.map(({ firstUse, lastUse, block }) => [step + 1, firstUse, lastUse, block]),
    );
    expect(found).toEqual(fetches);
  }
});

const sizeOf = (set) => (set === 0 ? 0 : 1 + sizeOf(set & (set - 1)));

/** Breadth-first search over (position, set of buffered blocks), trying every legal step. */
function fewestSteps(direction, sequence, diskOf, m) {
  const sets = [...Array(2 ** diskOf.length).keys()];
  const steps = sets.filter(
    (set) => new Set(diskOf.filter((_, block) => (set >> block) & 1)).size === sizeOf(set),
  );
  const pools = sets.filter((set) => sizeOf(set) <= m);
  const isStep = new Set(steps);
  const costs = new Map([[0, 0]]);
  for (const [state, cost] of costs) {
    let [position, pool] = [Math.floor(state / sets.length), state % sets.length];
    const reach = (next) =>
      costs.has(position * sets.length + next) ||
      costs.set(position * sets.length + next, cost + 1);
    for (; ; position++) {
      if (position === sequence.length && (direction === 'read' || pool === 0)) return cost;
      if (direction === 'read') pools.filter((next) => isStep.has(next & ~pool)).forEach(reach);
      else for (const step of steps) reach(pool & ~step);
      if (position === sequence.length) break;
      const joined = pool | (1 << sequence[position]);
      if (direction === 'read' ? joined !== pool : sizeOf(joined) > m) break;
      pool = joined;
    }
  }
}

test('the four schedulers take as few steps as exhaustive search', () => {
  for (let seed = 1; seed <= 80; seed++) {
    const random = new Random(seed);
    const [diskCount, m] = [1 + random.below(3), 1 + random.below(4)];
    const disks = Array.from({ length: 6 }, () => random.below(diskCount));
    const once = [...disks.keys()];
    const many = Array.from({ length: random.below(14) }, () => random.below(disks.length));
    const found = [
      greedyWriting(disks, m),
      lazyPrefetching(disks, m),
      manyWriting(many, (block) => disks[block], m),
      cachingPrefetching(many, (block) => disks[block], m),
    ];
    expect(
      found.map((steps) => steps.length),
      `seed ${seed}`,
    ).toEqual(
      [once, many].flatMap((sequence) =>
        ['write', 'read'].map((way) => fewestSteps(way, sequence, disks, m)),
      ),
    );
  }
});

test('with many buffers, each disk still outputs the block whose next update is latest', () => {
  const random = new Random(1);
  const sequence = Array.from({ length: 1500 }, () => random.below(150));
  const steps = manyWriting(sequence, (block) => block % 2, 60);
  const stays = steps.flatMap(({ stays, before }) => stays.map((stay) => ({ ...stay, before })));
  for (const { block, before } of stays) {
    const nextUse = (of) => sequence.indexOf(of, before) >>> 0;
    const rivals = stays.filter(
      (stay) => stay.block % 2 === block % 2 && stay.firstUse < before && stay.before >= before,
    );
    expect(nextUse(block)).toBe(Math.max(...rivals.map((stay) => nextUse(stay.block))));
  }
});

test('a schedule without a buffer is refused', () => {
  expect(() => lazyPrefetching([0], 0)).toThrow('buffers from 1, not 0');
  expect(() => cachingPrefetching([0], () => 0, 0.5)).toThrow('buffers from 1, not 0.5');
});
