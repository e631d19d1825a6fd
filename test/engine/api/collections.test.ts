import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { decodeKeys, encodeKey } from '../../../engine/api/natural-keys.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest } from '../../support/stores.js';

const rankOf = (key) => ['number', 'string', 'object'].indexOf(typeof key);
const codePoints = (text) => Array.from(text, (character) => character.codePointAt(0));

function naturalOrder(one, other) {
  if (rankOf(one) !== rankOf(other)) return Math.sign(rankOf(one) - rankOf(other));
  if (typeof one === 'number') return Number(one > other) - Number(one < other);
  if (typeof one === 'string') return naturalOrder(codePoints(one), codePoints(other));
  const orders = one.slice(0, other.length).map((part, at) => naturalOrder(part, other[at]));
  return orders.find(Boolean) ?? Math.sign(one.length - other.length);
}

test('keys come back as they were, and their bytes sort in natural order', () => {
  const text = fc.string({
    unit: fc.constantFrom('\0', '\x01', '\x02', 'a', '\uffff', '😀'),
    maxLength: 3,
  });
  const number = fc.oneof(
    fc.integer({ min: -2, max: 2 }),
    fc.double({ noNaN: true }).map((value) => value + 0),
  );
  const part = fc.oneof(text, number);
  const key = fc.oneof(
    part,
    fc.array(fc.oneof(part, fc.array(part, { maxLength: 2 })), { maxLength: 3 }),
  );
  const property = fc.property(key, key, (one, other) => {
    expect(decodeKeys(encodeKey(one))[0]).toEqual(one);
    expect(encodeKey(one).compare(encodeKey(other))).toBe(naturalOrder(one, other));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('a collection has its own ranges, and sees no other', async () => {
  const store = openForTest(tempFolder());
  const [readings, other] = [store.collection('readings'), store.collection('readings2')];
  const keys = [['room', 10], ['room', 9], ['roomy', 1], 'room', 'roof', -1];
  await readings.batch(keys.map((key) => ({ type: 'put', key, value: { key } })));
  await other.put(['room', 9], null);
  expect([...readings.entries({ prefix: ['room'], limit: 1 })]).toEqual([
    [['room', 9], { key: ['room', 9] }],
  ]);
  expect([...readings.keys({ prefix: 'roo', reverse: true })]).toEqual(['room', 'roof']);
  expect([...readings.keys({ gt: ['room', 9] })]).toEqual([
    ['room', 10],
    ['roomy', 1],
  ]);
  await readings.clear();
  expect([[...readings.keys()], other.get(['room', 9])]).toEqual([[], null]);
});

test('several collections join one batch, which a schema or a check stops whole', async () => {
  const store = openForTest(tempFolder());
  const users = store.collection('users', {
    schema: z.object({ name: z.string(), age: z.int().default(0) }),
  });
  const log = store.collection('log');
  const signUp = (value, expected) =>
    store.batch(
      [
        { type: 'put', collection: log, key: 1, value: value.name },
        { type: 'put', collection: users, key: 'ada', value },
      ],
      { checks: [{ collection: users, key: 'ada', value: expected }] },
    );
  await expect(signUp({ name: 5 })).rejects.toThrow(
    /"ada" does not fit the schema of users: name: /,
  );
  await signUp({ name: 'Ada' });
  await expect(signUp({ name: 'Eve' })).rejects.toMatchObject({ code: 'CONFLICT' });
  expect([users.get('ada'), log.get(1)]).toEqual([{ name: 'Ada', age: 0 }, 'Ada']);
  await signUp({ name: 'Eve' }, { age: 0, name: 'Ada' });
  expect(log.get(1)).toBe('Eve');
});

test.each([
  [NaN, 1],
  [{}, 1],
  ['\ud800', 1],
  ['key', undefined],
  ['key', 1n],
])('the key %o with the value %o is refused', async (key, value) => {
  const collection = openForTest(tempFolder()).collection('things');
  await expect(collection.put(key, value)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('stores and snapshots are disposable', async () => {
  const store = openForTest(tempFolder());
  const snapshot = store.snapshot();
  await snapshot[Symbol.asyncDispose]();
  expect(() => snapshot.get('a')).toThrow('closed');
  await store[Symbol.asyncDispose]();
  expect(() => store.get('a')).toThrow('closed');
});
