// The store's write amplification, by the emulated part's own count of programs.
import { open } from 'wearwell';
import { WORKLOADS } from '../../ftl/simulation/workloads.ts';
import { inScratch, printTable, verdict } from './harness.ts';
import { DataSet, KEY_BYTES } from './store/data-set.ts';
import { runExpiry } from './store/expiry.ts';

const BLOCK_COUNT = 512;
const CAPACITY_BYTES = BLOCK_COUNT * 64 * 4096;
const SETUPS = [
  {
    label: '4 KiB, 80% full',
    valueBytes: 4096,
    fill: 0.8,
    batchSize: 70,
    passes: 6,
    targets: [2.2, 3.1],
  },
  {
    label: '100 B, 70% full',
    valueBytes: 100,
    fill: 0.7,
    batchSize: 90,
    passes: 3,
    targets: [2.0, 2.5],
  },
];
/** In the last, other keys become the hot ones when the count begins. */
const WORKLOAD_NAMES = ['zipf', 'uniform', 'shifting zipf'];

export async function run(...chosen: string[]) {
  const rows = [];
  for (const setup of SETUPS) {
    if (chosen.length > 0 && !chosen.includes(`${setup.valueBytes}`)) continue;
    const row = [setup.label];
    for (const [at, workload] of WORKLOAD_NAMES.entries()) {
      const figure = await inScratch((directory) => amplification(directory, setup, workload));
      row.push(`${figure.toFixed(2)} ${verdict(figure, '≤', setup.targets[at])}`);
    }
    rows.push(row);
  }
  printTable('Bytes programmed per user byte, on 512 blocks', ['Values', ...WORKLOAD_NAMES], rows);
  if (chosen.length === 0 || chosen.includes('expiry')) await runExpiry();
}

async function amplification(directory: string, setup, workload: string) {
  const { valueBytes, fill, batchSize, passes } = setup;
  const keyCount = Math.floor((fill * CAPACITY_BYTES) / (KEY_BYTES + valueBytes));
  const data = new DataSet(keyCount, valueBytes);
  const store = await open(directory, { capacity: CAPACITY_BYTES });
  const drawRank = WORKLOADS[workload.split(' ').at(-1)](keyCount, data.random);
  let keyOfRank = data.random.permutation(keyCount);
  async function overwrite() {
    const put = () => ({
      type: 'put',
      key: data.keys[keyOfRank[drawRank()]],
      value: data.nextValue(),
    });
    for (let left = passes * keyCount; left > 0; left -= batchSize)
      await store.batch(Array.from({ length: batchSize }, put));
    return store.stats();
  }
  for (let at = 0; at * batchSize < keyCount; at++)
    await store.batch(data.fillBatch(at, batchSize));
  const before = await overwrite();
  if (workload.startsWith('shifting')) keyOfRank = data.random.permutation(keyCount);
  const after = await overwrite();
  await store.close();
  const userBytes = after.bytesWritten.user - before.bytesWritten.user;
  return ((after.pagesProgrammed - before.pagesProgrammed) * 4096) / userBytes;
}
