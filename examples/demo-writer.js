// The demo's child process. It overwrites values until it is killed, and reports each durable batch.
import { randomBytes, randomInt } from 'node:crypto';
import { open } from 'wearwell';

const KEY_COUNT = 400;
const BATCH_LENGTH = 32;
const VALUE_BYTES = 4000;

const store = await open(process.argv[2]);
for (let batch = 1; process.connected; batch++) {
  const puts = Array.from({ length: BATCH_LENGTH }, () => ({
    type: 'put',
    // A random number below a random number: some keys are written far more than others.
    key: `sensor/${randomInt(1 + randomInt(KEY_COUNT))}`,
    value: randomBytes(VALUE_BYTES),
  }));
  await store.batch([...puts, { type: 'put', key: 'last batch', value: String(batch) }]);
  process.send(batch);
}
