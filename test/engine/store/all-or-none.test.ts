import { expect, test, vi } from 'vitest';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, openWithCore } from '../../support/stores.js';

const puts = (count) =>
  Array.from({ length: count }, (_, at) => ({ type: 'put', key: `${at}`.padEnd(500), value: 'v' }));

/** Makes one call of a method fail as an allocation does. */
function failCall(object, method, call) {
  const real = object[method];
  vi.spyOn(object, method).mockImplementation(function (...given) {
    if (--call === 0) throw new RangeError('Array buffer allocation failed');
    return real.apply(this, given);
  });
}

test('a batch for which the index cannot grow changes nothing, and the store goes on', async () => {
  const folder = tempFolder();
  const store = openForTest(folder);
  failCall(Buffer, 'alloc', 1);
  expect(await codeOf(() => store.batch(puts(1000)))).toBe('IO');
  await store.put('next', 'value');
  expect([...store.keys()].map(String)).toEqual(['next']);
  await store.close();
  expect(openForTest(folder).stats().keys).toBe(1);
});

test.each([
  ['logs', 'append', 5000, (store) => store.batch(puts(10_000))],
  ['versions', 'assign', 9000, (store) => store.batch(puts(10_000))],
  ['versions', 'releaseBody', 100, (store) => store.clear({ gt: '1' })],
  ['space', 'releaseAllRecords', 1, (store) => store.clear()],
])(
  'a failure in mid-change of the %s is never seen or saved',
  async (part, method, call, change) => {
    const folder = tempFolder();
    const { store, core } = openWithCore(folder);
    await store.batch(puts(5000));
    failCall(core[part], method, call);
    expect(await codeOf(() => change(store))).toBe('IO');
    if (part === 'logs') expect(store.stats().keys).toBe(5000);
    else expect(await codeOf(() => store.get('0'))).toBe('IO');
    expect(await codeOf(() => store.put('next', 'value'))).toBe('IO');
    expect(await codeOf(() => store.close())).toBe('IO');
    expect([5000, 10_000]).toContain(openForTest(folder).stats().keys);
  },
);
