// Write amplification of a stream of new keys that all expire, on a clock that ticks once a put.
import { open } from 'wearwell';
import { inScratch, printTable, verdict } from '../harness.ts';
import { DataSet, KEY_BYTES } from './data-set.ts';

const CAPACITY_BYTES = 256 * 64 * 4096;
const [FILL, VALUE_BYTES, BATCH_SIZE, PASSES] = [0.8, 2000, 23, 4];
/** Each draws a life whose mean is 1. */
const LIVES = {
  'Three classes, 1 : 10 : 100': (random) => random.pick([1, 10, 100]) / 37,
  'Mostly short, a tenth long': (random) => (random.oneIn(10) ? 50 : 1) / 5.9,
  Uniform: (random) => 2 * random.fraction(),
  'Log-uniform over 1 : 1000': (random) => 1000 ** random.fraction() / (999 / Math.log(1000)),
};

export async function runExpiry() {
  const rows = [];
  for (const [name, drawLife] of Object.entries(LIVES)) {
    const { amplification, fill } = await inScratch((directory) => trial(directory, drawLife));
    rows.push([
      name,
      `${Math.round(100 * fill)}%`,
      amplification.toFixed(2),
      verdict(amplification, '≤', 1.3),
    ]);
  }
  printTable('Values that expire', ['Lives', 'Full', 'Amplification', 'Target'], rows);
}

async function trial(directory: string, drawLife) {
  const liveCount = (FILL * CAPACITY_BYTES) / (KEY_BYTES + VALUE_BYTES);
  const data = new DataSet(1, VALUE_BYTES);
  const realNow = Date.now;
  let now = realNow();
  Date.now = () => now;
  const store = await open(directory, { capacity: CAPACITY_BYTES });
  async function write(count: number) {
    for (; count > 0; count -= BATCH_SIZE, now += BATCH_SIZE) {
      const puts = Array.from({ length: BATCH_SIZE }, () => ({
        type: 'put',
        key: data.random.bytes(KEY_BYTES),
        value: data.nextValue(),
        ttl: 1 + liveCount * drawLife(data.random),
      }));
      await store.batch(puts, { sync: false });
    }
    return store.stats();
  }
  try {
    const before = await write(10 * liveCount);
    const after = await write(PASSES * liveCount);
    const userBytes = after.bytesWritten.user - before.bytesWritten.user;
    const amplification = ((after.pagesProgrammed - before.pagesProgrammed) * 4096) / userBytes;
    return { amplification, fill: after.liveBytes / CAPACITY_BYTES };
  } finally {
    Date.now = realNow;
    await store.close();
  }
}
