import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'wearwell';
import { Random } from '../../devices/random.ts';
import { WORKLOADS } from '../../ftl/simulation/workloads.ts';
import { figure, inScratch, printTable, verdict } from './harness.ts';

const BLOCK_COUNT = 128;
const PAGE_BYTES = 4096;
const FILL = 0.7;
const VALUE_BYTES = 1000;
const BATCH_VALUES = 64;
/** A blob is about this many blocks long: 340 KiB, with blocks of 64 pages. */
const BLOB_BLOCKS = 1.33;
const CHUNK_BYTES = 4 * PAGE_BYTES;
/** A burst writes this share of the capacity. */
const BURST_SHARE = 0.1;
/** Wear is looked at after this many steps of the work. */
const STEPS_PER_LOOK = 4;
/** Maintenance gets this many turns in a life. */
const TURNS = 15;
const GROWN_STEPS_PER_TURN = 20;
/** The store is at rest once two of its looks for work, half a second apart, find no write. */
const LOOK_MILLIS = 550;

const CASES = [
  { work: 'static', ratedCycles: 150, target: 88 },
  { work: 'blobs', ratedCycles: 150, target: 85 },
  { work: 'zipf', ratedCycles: 150, target: 55 },
  { work: 'shifting', ratedCycles: 150 },
  { work: 'bursts', ratedCycles: 150 },
  { work: 'zipf', ratedCycles: 50 },
];

const MAINTENANCE = {
  off: async () => {},
  async background(store) {
    await sleep(LOOK_MILLIS);
    await sleep(LOOK_MILLIS);
    while (store.jobs.list().some(({ state }) => state === 'running')) await sleep(10);
  },
  job: (store) => store.jobs.run({ type: 'wear-level' }),
};

/** Each fills the store, and returns a step that overwrites a little. `used` is the share of life. */
const WORK = {
  static: (store, random) => records(store, random, (count) => () => tenth(random, count, 0)),
  shifting: (store, random) =>
    records(store, random, (count) => (used) => tenth(random, count, used < 0.5 ? 0 : 5)),
  zipf: (store, random) =>
    records(store, random, (count) => {
      const [keyOfRank, nextRank] = [random.permutation(count), WORKLOADS.zipf(count, random)];
      return () => keyOfRank[nextRank()];
    }),
  blobs,
  bursts,
};

export async function run(pagesPerBlock = '16', ...works: string[]) {
  const rows = [];
  for (const { work, ratedCycles, target } of CASES) {
    if (works.length > 0 && !works.includes(work)) continue;
    const nand = { pagesPerBlock: Number(pagesPerBlock), ratedCycles };
    const lives = [];
    for (const upkeep of Object.keys(MAINTENANCE)) lives.push(await lifeOf(work, nand, upkeep));
    const [off, background, job] = lives;
    rows.push([
      work,
      ratedCycles,
      ...lives.map((life) => `${life.toFixed(1)}%`),
      verdict(background, '≥', target),
      verdict(off - Math.min(background, job), '≤', 1),
    ]);
  }
  printTable(
    `Life as a share of capacity × cycles: ${BLOCK_COUNT} blocks × ${pagesPerBlock} × 4 KiB, ${100 * FILL}% full`,
    ['Work', 'Cycles', 'Background off', 'On', 'Periodic job', 'Target', 'Points lost'],
    rows,
  );
  if (works.length === 0 || works.includes('grown')) await reportGrowth();
}

/** A worn part is given fresh blocks, which the old ones lead by far more than is permitted. */
async function reportGrowth() {
  const rows = [];
  for (const seed of [1, 2, 3]) {
    const without = await bytesAfterGrowth(seed, MAINTENANCE.off);
    const withJob = await bytesAfterGrowth(seed, MAINTENANCE.job);
    const gain = `${(100 * (withJob / without - 1)).toFixed(0)}%`;
    rows.push([seed, figure(without / 2 ** 20), figure(withJob / 2 ** 20), gain]);
  }
  printTable(
    'MiB written after a store, 85% worn, grows by half: static work, 64 blocks × 8 × 4 KiB, 40 cycles',
    ['Seed', 'No job', 'Periodic job', 'Gain'],
    rows,
  );
}

function bytesAfterGrowth(seed: number, maintain) {
  return inScratch(async (directory) => {
    const nand = { pageSizeBytes: PAGE_BYTES, pagesPerBlock: 8, blockCount: 64, ratedCycles: 40 };
    const store = await open(directory, { nand, background: false, compression: false });
    const step = await WORK.static(store, new Random(seed));
    while (store.stats().wear.max < 0.85 * nand.ratedCycles) await step(0);
    const { capacityBytes, bytesWritten: before } = store.stats();
    await store.grow(1.5 * capacityBytes);
    for (let steps = 0; store.stats().wear.max < nand.ratedCycles; steps++) {
      if (steps % GROWN_STEPS_PER_TURN === 0) await maintain(store);
      await step(0);
    }
    const { bytesWritten: after } = store.stats();
    await store.close();
    return after.user - before.user;
  });
}

/** User bytes until a block reaches its rated cycles, as a percentage of capacity × cycles. */
export function lifeOf(work: string, part, upkeep: string) {
  return inScratch(async (directory) => {
    const nand = { ...part, pageSizeBytes: PAGE_BYTES, blockCount: BLOCK_COUNT };
    const background = upkeep === 'background';
    const store = await open(directory, { nand, background, compression: false });
    const step = await WORK[work](store, new Random(1));
    for (let turn = 1; ;) {
      const { wear, bytesWritten, capacityBytes } = store.stats();
      if (wear.max >= nand.ratedCycles) {
        await store.close();
        return (100 * bytesWritten.user) / (capacityBytes * nand.ratedCycles);
      }
      const used = wear.mean / nand.ratedCycles;
      if (used * TURNS >= turn) {
        turn++;
        await MAINTENANCE[upkeep](store);
      }
      for (let steps = 0; steps < STEPS_PER_LOOK; steps++) await step(used);
    }
  });
}

/** One of the keys that end in this digit. */
function tenth(random: Random, count: number, digit: number) {
  return 10 * random.below(Math.floor(count / 10)) + digit;
}

async function records(store, random: Random, chooserFor) {
  const count = Math.floor((FILL * store.stats().capacityBytes) / VALUE_BYTES);
  const value = random.bytes(VALUE_BYTES);
  const put = (key: number) => ({ type: 'put', key: `${key}`, value });
  for (let key = 0; key < count; key += BATCH_VALUES) {
    const length = Math.min(BATCH_VALUES, count - key);
    await store.batch(Array.from({ length }, (_, at) => put(key + at)));
  }
  const nextKey = chooserFor(count);
  return (used: number) =>
    store.batch(Array.from({ length: BATCH_VALUES }, () => put(nextKey(used))));
}

/** Blobs are streamed two at a time, and a fifth of them take four uploads in five. */
async function blobs(store, random: Random) {
  const { capacityBytes, nand } = store.stats();
  const blobBytes = BLOB_BLOCKS * nand.pagesPerBlock * PAGE_BYTES;
  const count = Math.floor((FILL * capacityBytes) / blobBytes);
  const chunk = random.bytes(CHUNK_BYTES);
  async function* chunks() {
    for (let left = Math.round(blobBytes); left > 0; left -= CHUNK_BYTES) {
      yield chunk.subarray(0, Math.min(left, CHUNK_BYTES));
    }
  }
  const upload = (key: number) => store.putStream(`${key}`, chunks());
  for (let key = 0; key < count; key++) await upload(key);
  const nextKey = WORKLOADS['80-20'](count, random);
  return () => Promise.all([upload(nextKey()), upload(nextKey())]);
}

/** As `static`, but a `gc` job makes room between bursts, so that writes never have to collect. */
async function bursts(store, random: Random) {
  const step = await WORK.static(store, random);
  const burstBytes = BURST_SHARE * store.stats().capacityBytes;
  const burstSteps = Math.ceil(burstBytes / (BATCH_VALUES * VALUE_BYTES));
  let steps = 0;
  return async (used: number) => {
    if (steps++ % burstSteps === 0) await store.jobs.run({ type: 'gc' });
    await step(used);
  };
}
