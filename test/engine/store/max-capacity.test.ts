import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { codeOf } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest, tiny } from '../../support/stores.js';

const BLOCK_BYTES = 256 * 8;

test('writes that are not awaited grow the flash, in order and from a reused buffer', async () => {
  const [folder, model, random] = [tempFolder(), new Model(), new Random(1)];
  const store = openForTest(folder, { ...tiny(), maxCapacity: Infinity });
  const scratch = Buffer.alloc(900);
  const writes = Array.from({ length: 600 }, (_, at) => {
    const key = `${random.below(400)}`;
    model.put(key, scratch.fill(at));
    return store.put(key, scratch);
  });
  await Promise.all(writes);
  model.put('streamed', random.bytes(2 ** 20));
  await store.putStream('streamed', [model.get('streamed')]);
  await store.close();
  expect(sameEntries(openForTest(folder).entries(), model.entries())).toBe(true);
});

test('the flash stops at maxCapacity, and does not grow for a write that can never fit', async () => {
  const store = openForTest(tempFolder(), { ...tiny(), maxCapacity: 50 * BLOCK_BYTES });
  const random = new Random(1);
  await expect(store.put('huge', random.bytes(60 * BLOCK_BYTES))).rejects.toThrow(/; grow the/);
  expect(store.stats().capacityBytes).toBe(16 * BLOCK_BYTES);
  let code;
  for (let key = 0; !code; key++) code = await codeOf(() => store.put(`${key}`, random.bytes(500)));
  expect([code, store.stats().capacityBytes]).toEqual(['FULL', 50 * BLOCK_BYTES]);
});

test('maxCapacity lowers the default capacity, and is refused below a given one', async () => {
  expect(openForTest(tempFolder(), { maxCapacity: '8M' }).stats().capacityBytes).toBe(8 * 2 ** 20);
  for (const maxCapacity of ['4M', 'large', -1]) {
    const opening = () => openForTest(tempFolder(), { capacity: '8M', maxCapacity });
    expect(await codeOf(opening)).toBe('INVALID_ARGUMENT');
  }
});
