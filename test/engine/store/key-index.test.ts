import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { Flag, NO_SLOT } from '../../../engine/store/index/entries.js';
import { KeyIndex } from '../../../engine/store/index/key-index.js';

test.each<[string, (random: Random) => Buffer]>([
  ['random', (random) => random.bytes(random.below(5))],
  ['few-valued', (random) => Buffer.from(random.bytes(random.below(15)).map((b) => -(b & 1)))],
  ['long-prefixed', (random) => Buffer.from(`${'p'.repeat(200)}${random.below(6000)}`)],
])('%s keys are found as a Map finds them and ordered as a sort orders them', (_, nextKey) => {
  const [index, random] = [new KeyIndex(4096, 1), new Random(1)];
  const slots = new Map<string, number>();
  // Long rounds give up the tree; short ones insert into the leaves, and split them.
  for (const changes of [3000, 1, ...Array<number>(20).fill(200), 3000, 10]) {
    for (let change = 0; change < changes; change++) {
      const key = nextKey(random);
      const name = key.toString('latin1');
      const slot = index.find(key, 0, key.length);
      expect(slot).toBe(slots.get(name) ?? NO_SLOT);
      if (slots.delete(name)) index.forget(slot);
      else slots.set(name, index.findOrAdd(key));
    }
    const sorted = [...slots.keys()].sort();
    const key = nextKey(random);
    const [all, below]: number[][] = [[], []];
    index.order.walk(undefined, false, (slot) => all.push(slot) > 0);
    index.order.walk({ key, side: 'before' }, true, (slot) => below.push(slot) > 0);
    const bound = key.toString('latin1');
    const expectedBelow = sorted.filter((name) => name < bound).reverse();
    expect(all.join()).toBe(sorted.map((name) => slots.get(name)).join());
    expect(below.join()).toBe(expectedBelow.map((name) => slots.get(name)).join());
  }
});

test.each<[string, (random: Random) => string]>([
  ['random', (random) => random.bytes(random.below(5)).toString('latin1')],
  ['prefixed', (random) => `${random.pick(['a', 'post:', 'post:x', 'user:'])}${random.below(1e5)}`],
])('short reads among many %s keys are right, however little has been sorted', (_, nextName) => {
  const [index, random] = [new KeyIndex(4096, 1), new Random(2)];
  const slots = new Map<string, number>();
  const toggle = (name: string) => {
    const slot = slots.get(name);
    if (slot === undefined)
      return void slots.set(name, index.findOrAdd(Buffer.from(name, 'latin1')));
    slots.delete(name);
    index.forget(slot);
  };
  let names: string[] = [];
  for (const additions of [90_000, 3, 500, 20_000, 40, 5000]) {
    // Slots that are freed while in a pile, and reused, leave stale entries there.
    for (let count = 0; count < additions / 2 && names.length > 0; count++)
      toggle(random.pick(names));
    for (let count = 0; count < additions; count++) toggle(nextName(random));
    names = [...slots.keys()].sort();
    for (const reverse of [false, true, false]) {
      const at = random.below(names.length);
      const expected = reverse ? names.slice(0, at).reverse() : names.slice(at);
      const start = { key: Buffer.from(names[at], 'latin1'), side: 'before' } as const;
      const found: number[] = [];
      index.order.walk(start, reverse, (slot) => found.push(slot) < 700);
      expect(found).toEqual(expected.slice(0, 700).map((name) => slots.get(name)));
    }
  }
  const all: number[] = [];
  index.order.walk(undefined, true, (slot) => all.push(slot) > 0);
  expect(all.reverse().join()).toBe(names.map((name) => slots.get(name)).join());
});

test('neither an addition nor a first short read looks at most of the keys', () => {
  const [index, random] = [new KeyIndex(4096, 1), new Random(3)];
  const { entries } = index;
  const keyAt = entries.keyAt.bind(entries);
  let [looks, mostLooks, busyAdditions] = [0, 0, 0];
  entries.keyAt = (slot) => (looks++, keyAt(slot));
  for (let count = 0; count < 300_000; count++, looks = 0) {
    index.findOrAdd(random.bytes(8));
    if (looks > 100) busyAdditions++;
    mostLooks = Math.max(mostLooks, looks);
  }
  expect(busyAdditions).toBeLessThan(5);
  expect(mostLooks).toBeLessThan(200_000);
  index.order.walk(undefined, false, () => false);
  expect(looks).toBeLessThan(150_000);
  const ordered = [...Array(entries.slotCount).keys()].filter((s) => entries.has(s, Flag.ordered));
  expect(ordered.length).toBeLessThan(20_000);
});
