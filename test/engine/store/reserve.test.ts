import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Random } from '../../../devices/random.js';
import { openOn } from '../../../engine/api/open.js';
import { Compactor } from '../../../ftl/compactor.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { openForTest, openWithCore, tiny } from '../../support/stores.js';

/** Keys 0 to 289, each with `valueOf` it. Power cuts left the first release answering FULL to it. */
const JAMMED = join(import.meta.dirname, '../../fixtures/stores/format-1-jammed');
const valueOf = (number, bytes = 100) => Buffer.alloc(bytes, `${number},`);

function copyOfJammed() {
  const folder = tempFolder();
  fs.cpSync(JAMMED, folder, { recursive: true });
  return folder;
}

async function expectWhole(store, keyCount, bytes?) {
  for (let number = 0; number < keyCount; number++) {
    if (!store.get(`${number}`)?.equals(valueOf(number, bytes))) expect.fail(`key ${number}`);
  }
  expect((await store.check()).problems).toEqual([]);
}

test('a store that the first release jammed takes writes, at the same capacity', async () => {
  const store = openForTest(copyOfJammed());
  for (let number = 0; number < 290; number++) await store.put(`${number}`, valueOf(number));
  await expectWhole(store, 290);
  expect(store.stats().capacityBytes).toBe(12 * 16 * 256);
});

test('a cut at any point of that rescue loses nothing, for a reader or the next writer', async () => {
  const compact = vi.spyOn(Compactor.prototype, 'compact');
  for (let cutAt = 1, isCut = true; isCut; cutAt++) {
    const [folder, host] = [copyOfJammed(), new CrashingHost({ seed: cutAt, cutAt })];
    await codeOf(() => openOn(host, folder, { background: false }).close());
    isCut = host.isCut;
    for (const readOnly of [true, false]) {
      const store = openForTest(folder, { readOnly });
      await expectWhole(store, 290);
      if (!readOnly) await store.put('new', 'value');
      await store.close();
    }
  }
  expect(compact).toHaveBeenCalled();
});

test.each([
  [100, 16, 12],
  [20, 8, 40],
  [256, 16, 8],
  [700, 80, 8],
])('a full store of %i-byte values outlasts a run of cuts', async (bytes, pages, blocks) => {
  const [folder, random] = [tempFolder(), new Random(bytes)];
  const first = openForTest(folder, tiny(256, pages, blocks));
  const put = (store, number) => store.put(`${number}`, valueOf(number, bytes), { sync: false });
  let keyCount = 0;
  while (!(await codeOf(() => put(first, keyCount)))) keyCount++;
  await first.close();
  for (let cut = 0; cut < 60; cut++) {
    const host = new CrashingHost({ seed: random.uint32(), cutAt: 3 + random.below(14) });
    let store;
    const code = await codeOf(async () => {
      store = openOn(host, folder, { background: false });
      for (;;) await put(store, random.below(keyCount));
    });
    await store?.close().catch(() => {});
    expect(code).toBe('IO');
  }
  const last = openForTest(folder);
  for (let number = 0; number < keyCount; number++) await put(last, number);
  await expectWhole(last, keyCount, bytes);
});

test('check reports a reserve that has gone', async () => {
  const { store, core } = openWithCore(tempFolder(), tiny());
  core.ftl.parts.pool.borrow(Infinity);
  expect((await store.check()).problems).toMatchObject([
    { kind: 'account', message: "collection's reserve is 8 pages short" },
  ]);
});
