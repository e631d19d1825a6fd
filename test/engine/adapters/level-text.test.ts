import { ClassicLevel } from 'classic-level';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { WearwellLevel } from '../../../engine/adapters/level/index.js';
import { tempFolder } from '../../support/folders.js';

/** Empty, multi-byte and malformed text, in sizes on both sides of the buffer that reads share. */
function puts() {
  const random = new Random(1);
  const values = [32_769, 0, 32_768, 1, 70_000, 300, 32_767, 4096].flatMap((size) => [
    Buffer.alloc(size, 'žluťoučký 🐎 '),
    random.bytes(size),
  ]);
  return values.map((value, at) => ({ type: 'put', key: 'é'.repeat(at), value }));
}

test('text and buffers, in any mix, read as they do from classic-level', async () => {
  const operations = puts();
  const keys = operations.map(({ key }) => key);
  const results = [WearwellLevel, ClassicLevel].map(async (Level) => {
    const database = new Level(tempFolder());
    onTestFinished(() => database.close());
    await database.batch(operations, { valueEncoding: 'buffer' });
    const snapshot = database.snapshot();
    await database.put(keys[1], 'later');
    const reads = [await database.getMany([...keys, 'absent'], { snapshot })];
    for (const keyEncoding of ['utf8', 'buffer']) {
      reads.push(await database.keys({ keyEncoding }).all());
      for (const valueEncoding of ['utf8', 'buffer']) {
        reads.push(await database.iterator({ keyEncoding, valueEncoding, snapshot }).all());
        reads.push(await database.values({ keyEncoding, valueEncoding }).all());
      }
    }
    // Comparing buffers byte by byte would take seconds.
    return reads.flat(2).map((read) => (Buffer.isBuffer(read) ? [read.toString('hex')] : read));
  });
  const [ours, theirs] = await Promise.all(results);
  expect(ours).toEqual(theirs);
});
