// One contender on one data set, in a process of its own. Prints operations a second by case.
import assert from 'node:assert/strict';
import { inScratch, rateOver, secondsFor } from '../harness.ts';
import { CONTENDERS } from './contenders.ts';
import { DataSet } from './data-set.ts';

const [name, ...figures] = process.argv.slice(2);
const [keyCount, valueBytes, batchSize, putCount] = figures.map(Number);
const data = new DataSet(keyCount, valueBytes);
const batchCount = keyCount / batchSize;
const rates = {};

await inScratch(async (directory) => {
  const store = await CONTENDERS[name](directory, data.liveBytes);
  const overwrite = () => secondsFor(batchCount, () => store.batch(data.overwriteBatch(batchSize)));
  const put = () => store.put(data.randomKey(), data.nextValue());

  rates['Batched fill'] =
    keyCount / (await secondsFor(batchCount, (at) => store.batch(data.fillBatch(at, batchSize))));
  rates['Durable put'] = putCount / (await secondsFor(putCount, put));
  rates['Batched overwrite'] = keyCount / (await overwrite());
  await overwrite();
  rates['Batched overwrite, aged'] = keyCount / (await overwrite());
  rates['Durable put, aged'] = putCount / (await secondsFor(putCount, put));
  rates['Durable put, sustained'] = await rateOver(2, put);

  for (const key of data.keys) assert.equal(store.get(key).length, valueBytes);
  let bytesRead = 0;
  const getSeconds = await secondsFor(batchCount, () => {
    for (let get = 0; get < batchSize; get++) bytesRead += store.get(data.randomKey()).length;
  });
  rates['Cached get'] = keyCount / getSeconds;
  const scanSeconds = await secondsFor(2, () =>
    store.scan((_, value) => (bytesRead += value.length)),
  );
  rates['Ordered scan'] = (2 * keyCount) / scanSeconds;
  assert.equal(bytesRead, 3 * keyCount * valueBytes);
  await store.close();
});
console.log(JSON.stringify(rates));
