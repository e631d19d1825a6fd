// One step of the pauses suite in a fresh process. It prints its figures by name.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { open } from 'wearwell';
import { WearwellLevel } from 'wearwell/level';
import { Random } from '../../../devices/random.ts';

const [step, directory] = process.argv.slice(2);
const KEY_COUNT = 2_000_000;
const BATCH_SIZE = 1000;
const random = new Random(1);
const value = random.bytes(100);

const STEPS = {
  async holds() {
    const [folder, copy] = [join(directory, 'store'), join(directory, 'copy')];
    let store = await open(folder);
    const figures = {
      Loading: await longestHold(() => write(store, (index) => index)),
      'The first range read': await longestHold(() => [...store.keys({ limit: 1 })]),
      'Overwriting, with collection and checkpoints': await longestHold(() =>
        write(store, () => random.below(KEY_COUNT)),
      ),
    };
    await store.close();
    cpSync(folder, copy, { recursive: true });
    figures['Opening'] = await longestHold(async () => (store = await open(folder)));
    figures['Clearing everything'] = await longestHold(() => store.clear());
    assert.equal(store.stats().keys, 0);
    await store.close();
    store = await open(copy);
    figures['Clearing three quarters'] = await longestHold(() => store.clear({ lt: 'user:c' }));
    figures['Shrinking after that'] = await longestHold(() => store.jobs.run({ type: 'gc' }));
    await store.close();
    return figures;
  },

  async small() {
    const ratio = (await cycleMicros(WearwellLevel)) / (await cycleMicros(ClassicLevel));
    globalThis.gc();
    const before = process.memoryUsage.rss();
    const stores = [];
    for (let index = 0; index < 300; index++) {
      stores.push(await open(join(directory, `${index}`)));
      await stores[index].put('key', value);
    }
    globalThis.gc();
    const residentMiB = (process.memoryUsage.rss() - before) / 2 ** 20;
    for (const store of stores) await store.close();
    return {
      'Open, put and close, as a multiple of classic-level': ratio,
      '300 open at once, MiB resident': residentMiB,
    };
  },
};

function keyAt(index: number) {
  return `user:${(Math.imul(index, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0')}:profile`;
}

async function write(store, indexFor: (index: number) => number) {
  for (let start = 0; start < KEY_COUNT; start += BATCH_SIZE) {
    const put = (_, at: number) => ({ type: 'put', key: keyAt(indexFor(start + at)), value });
    await store.batch(Array.from({ length: BATCH_SIZE }, put));
  }
}

/** The most milliseconds between two turns of the event loop while `work` runs. */
async function longestHold(work: () => unknown) {
  let [last, longest] = [performance.now(), 0];
  function note() {
    const now = performance.now();
    [last, longest] = [now, Math.max(longest, now - last)];
  }
  const timer = setInterval(note, 1);
  await work();
  clearInterval(timer);
  note();
  return longest;
}

/** The CPU time to open a store, put one key and close it, sixty times. */
async function cycleMicros(Level) {
  const start = process.cpuUsage();
  for (let cycle = 0; cycle < 60; cycle++) {
    const database = new Level(join(directory, Level.name));
    await database.put('key', `${cycle}`);
    await database.close();
  }
  const { user, system } = process.cpuUsage(start);
  return user + system;
}

console.log(JSON.stringify(await STEPS[step]()));
