// An application to bundle. It has no top-level await, which CommonJS lacks.
import fs from 'node:fs';
import { open, WearwellError } from 'wearwell';
import { KeyvWearwell } from 'wearwell/keyv';
import { WearwellLevel } from 'wearwell/level';
import { sort } from 'wearwell/offline';

/** Enough records for a sort to start threads. */
const COUNT = 2 ** 23;

async function useStore() {
  const first = await open('store');
  await first.put('user:1', 'Ada');
  const secondOpen = await open('store').catch((error) => error.code);
  await first.close();
  const store = await open('store');
  const reopened = store.get('user:1').toString();
  await store.close();
  return { reopened, secondOpen };
}

async function useLevel() {
  const db = new WearwellLevel('level', { valueEncoding: 'json' });
  await db.put('user:2', { name: 'Grace' });
  const level = await db.get('user:2');
  await db.close();
  return { level };
}

async function useKeyv() {
  const adapter = new KeyvWearwell('keyv');
  await adapter.set('user:3', 'Hedy');
  const keyv = await adapter.get('user:3');
  await adapter.disconnect();
  return { keyv };
}

function records(valueAt) {
  const bytes = Buffer.alloc(4 * COUNT);
  for (let at = 0; at < COUNT; at++) bytes.writeUInt32BE(valueAt(at), 4 * at);
  return bytes;
}

async function useSort() {
  // Multiplying by an odd number permutes the numbers below a power of two.
  const shuffled = records((at) => (at * 40503) % COUNT);
  fs.writeFileSync('in.bin', shuffled);
  await sort({ input: 'in.bin', output: 'out.bin', recordSize: 4, memory: '24M', threads: 2 });
  const refusal = await sort({ input: 'missing', output: 'unused' }).catch((error) => error);
  return {
    isSorted: fs.readFileSync('out.bin').equals(records((at) => at)),
    sharesErrors: refusal instanceof WearwellError,
  };
}

async function main() {
  const report = {};
  for (const use of [useStore, useLevel, useKeyv, useSort]) Object.assign(report, await use());
  console.log(JSON.stringify(report));
}

main();
