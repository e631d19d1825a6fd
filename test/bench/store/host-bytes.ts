import { open } from 'wearwell';
import { inScratch, printTable, processBytesWritten, verdict } from '../harness.ts';
import { CONTENDERS } from './contenders.ts';
import { DataSet } from './data-set.ts';

const BATCH_SIZE = 100;
const SETUPS = [
  { label: '100 B', valueBytes: 100, keyCount: 300_000, target: 2.1 },
  { label: '4 KiB', valueBytes: 4096, keyCount: 30_000, target: 1.5 },
];
/** Writes through a memory map pass no write call, so the kernel's count would miss them. */
const NAMES = Object.keys(CONTENDERS).filter((name) => !name.includes('writemap'));

export async function run() {
  const rows = [];
  for (const { label, valueBytes, keyCount, target } of SETUPS) {
    const ratios = [];
    for (const name of NAMES)
      ratios.push(await bytesPerUserByte(name, new DataSet(keyCount, valueBytes)));
    const fill = await fullestShare(valueBytes);
    rows.push([
      label,
      ...ratios.map((ratio) => ratio.toFixed(2)),
      verdict(ratios[0], '≤', target),
      `${(100 * fill).toFixed(1)}%`,
      verdict(100 * fill, '≥', 80),
    ]);
  }
  printTable(
    'Host bytes written per user byte, and the most live data as a share of raw capacity',
    ['Values', ...NAMES, 'Target', 'Fullest', 'Target'],
    rows,
  );
}

function bytesPerUserByte(name: string, data: DataSet) {
  return inScratch(async (directory) => {
    const store = await CONTENDERS[name](directory, data.liveBytes);
    for (let at = 0; at < data.keyCount / 1000; at++) await store.batch(data.fillBatch(at, 1000));
    for (let at = 0; at < (3 * data.keyCount) / 1000; at++)
      await store.batch(data.overwriteBatch(1000));
    const before = processBytesWritten();
    const rounds = 2;
    for (let at = 0; at < (rounds * data.keyCount) / BATCH_SIZE; at++) {
      await store.batch(data.overwriteBatch(BATCH_SIZE));
    }
    await store.close();
    return (processBytesWritten() - before) / (rounds * data.liveBytes);
  });
}

function fullestShare(valueBytes: number) {
  return inScratch(async (directory) => {
    const capacity = 64 * 2 ** 20;
    const store = await open(directory, { capacity });
    const data = new DataSet(Math.ceil(capacity / valueBytes), valueBytes);
    try {
      for (let at = 0; ; at++) await store.batch(data.fillBatch(at, BATCH_SIZE));
    } catch (error) {
      if (error.code !== 'FULL') throw error;
    }
    const { liveBytes } = store.stats();
    await store.close();
    return liveBytes / capacity;
  });
}
