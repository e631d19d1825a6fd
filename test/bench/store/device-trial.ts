// One engine and one workload of the device suite, on a file system of their own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataSet, KEY_BYTES } from './data-set.ts';
import { ENGINES, WORKLOADS } from './device-cases.ts';

const SECTOR_BYTES = 512;
const SECTORS_WRITTEN_FIELD = 6;
const AGEING_BATCH = 997;

const [engine, workload, mount, device] = process.argv.slice(2);
const { keyCount, valueBytes, kind, batchSize, ageingMiB, commits, perSecond } =
  WORKLOADS[workload];
const directory = join(mount, 'store');
const data = new DataSet(keyCount, valueBytes, kind);
const entryBytes = KEY_BYTES + valueBytes;

function deviceBytes() {
  execFileSync('sync', ['-f', mount]);
  const fields = readFileSync(`/sys/block/${device}/stat`, 'utf8').trim().split(/\s+/);
  return SECTOR_BYTES * Number(fields[SECTORS_WRITTEN_FIELD]);
}

function lengthOfFiles() {
  const sizeOf = (name) => statSync(join(directory, name), { throwIfNoEntry: false })?.size ?? 0;
  return readdirSync(directory).reduce((sum, name) => sum + sizeOf(name), 0);
}

mkdirSync(directory);
const store = await ENGINES[engine](directory, !perSecond, valueBytes);
for (let at = 0; at * AGEING_BATCH < keyCount; at++)
  await store.write(data.fillBatch(at, AGEING_BATCH));
for (let bytes = 0; bytes < ageingMiB * 2 ** 20; bytes += AGEING_BATCH * entryBytes)
  await store.write(data.overwriteBatch(AGEING_BATCH));
for (let commit = 0; commit < commits / 4; commit++)
  await store.write(data.overwriteBatch(batchSize));
await sleep(2000);

const [before, start] = [deviceBytes(), performance.now()];
let longestBytes = 0;
for (let commit = 0; commit < commits; commit++) {
  if (perSecond) await sleep(Math.max(0, start + (1000 * commit) / perSecond - performance.now()));
  await store.write(data.overwriteBatch(batchSize));
  if (commit % 10 === 0) longestBytes = Math.max(longestBytes, lengthOfFiles());
}
// Work that an engine has put off counts too.
await sleep(2000);
const bytesPerUserByte = (deviceBytes() - before) / (commits * batchSize * entryBytes);
const { storedBytes } = store.stats?.() ?? {};
await store.close();
console.log(
  JSON.stringify({ bytesPerUserByte, longestBytes, storedBytes, liveBytes: data.liveBytes }),
);
