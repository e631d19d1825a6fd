import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { NO_SLOT } from '../../../engine/store/index/entries.js';
import { KeyIndex } from '../../../engine/store/index/key-index.js';

test.each<[string, (random: Random) => Buffer]>([
  ['random', (random) => random.bytes(random.below(5))],
  ['few-valued', (random) => Buffer.from(random.bytes(random.below(15)).map((b) => -(b & 1)))],
  ['long-prefixed', (random) => Buffer.from(`${'p'.repeat(200)}${random.below(6000)}`)],
])('%s keys are found as a Map finds them and ordered as a sort orders them', (_, nextKey) => {
  const [index, random] = [new KeyIndex(4096, 1), new Random(1)];
  const slots = new Map<string, number>();
  // Long rounds sort everything afresh; short ones insert into the leaves, and split them.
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
