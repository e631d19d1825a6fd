import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { open } from 'wearwell';
import { Random } from '../../devices/random.ts';
import { figure, inScratch, printTable, verdict } from './harness.ts';

const MIB = 2 ** 20;
const FILL = 0.9;
const BLOB_SHARE = 0.5;
const BLOB_BYTES = MIB;
const RECORD_BYTES = 3000;
/** Uploads that arrive together, and so interleave on the flash. */
const PARALLEL_UPLOADS = 4;
const HOT_SHARE = 0.1;
/** Ageing writes the store's capacity this many times over. */
const AGEING_ROUNDS = 20;
const THRESHOLDS = [undefined, 16, 8, 4];
const PUT_SHARE = 0.5;
const MIN_BASELINE_OPERATIONS = 3000;
const MAX_LATENCY_RATIO = 3;

const OPTIONS = { background: false, cacheSize: '4MiB' };

export function run(capacityMib = '128') {
  return inScratch(async (scratch) => {
    const aged = join(scratch, 'aged');
    const counts = await age(aged, Number(capacityMib) * MIB);
    // Every case starts from the same flash.
    const onCopy = (work) =>
      inScratch(async (copy) => {
        cpSync(aged, copy, { recursive: true });
        const store = await open(copy, OPTIONS);
        try {
          return await work(store, new Load(store, counts));
        } finally {
          await store.close();
        }
      });
    const setting = `${capacityMib} MiB, ${100 * FILL}% full, written over ${AGEING_ROUNDS} times`;
    await reportWear(onCopy, setting);
    await onCopy((store, load) => reportDefrag(store, load, setting));
    await reportLatency(onCopy);
  });
}

/** Blobs that seldom change, and records of which a tenth take nine writes in ten. */
class Load {
  random = new Random(1);
  noise = this.random.bytes(BLOB_BYTES);

  constructor(
    readonly store,
    readonly counts: { blobs: number; records: number },
  ) {}

  record() {
    const share = this.random.fraction() < HOT_SHARE ? 1 : HOT_SHARE;
    return `record/${this.random.below(share * this.counts.records)}`;
  }

  put(key: string, sync: boolean) {
    return this.store.put(key, this.noise.subarray(0, RECORD_BYTES), { sync });
  }

  upload(first: number) {
    const keys = Array.from({ length: PARALLEL_UPLOADS }, (_, at) => `blob/${first + at}`);
    return Promise.all(keys.map((key) => this.store.putStream(key, this.noise, { sync: false })));
  }

  /**
   * One client, each of whose requests arrives through the event loop. A request is timed from
   * before that turn, so a read pays for any slice of a job that it has to wait behind.
   */
  async latencies(goesOn: (done: number) => boolean) {
    const millis = { put: [], get: [] };
    for (let done = 0; goesOn(done); done++) {
      const kind = this.random.fraction() < PUT_SHARE ? 'put' : 'get';
      const key = this.record();
      const issuedAt = performance.now();
      await nextTurn();
      await (kind === 'put' ? this.put(key, true) : this.store.get(key));
      millis[kind].push(performance.now() - issuedAt);
    }
    return { ...millis, all: [...millis.put, ...millis.get] };
  }
}

async function age(directory: string, capacity: number) {
  const store = await open(directory, { ...OPTIONS, capacity });
  const liveBytes = FILL * store.stats().freeBytes;
  const uploads = Math.floor((BLOB_SHARE * liveBytes) / BLOB_BYTES / PARALLEL_UPLOADS);
  const blobs = uploads * PARALLEL_UPLOADS;
  const records = Math.floor((liveBytes - blobs * BLOB_BYTES) / RECORD_BYTES);
  const load = new Load(store, { blobs, records });
  for (let upload = 0; upload < uploads; upload++) await load.upload(upload * PARALLEL_UPLOADS);
  for (let record = 0; record < records; record++) await load.put(`record/${record}`, false);
  for (let round = 0; round < AGEING_ROUNDS; round++) {
    await load.upload(load.random.below(blobs - PARALLEL_UPLOADS));
    for (let bytes = 0; bytes < capacity; bytes += RECORD_BYTES) {
      await load.put(load.record(), false);
    }
    await store.flush();
  }
  await store.close();
  return load.counts;
}

async function reportWear(onCopy, setting: string) {
  const rows = [];
  for (const threshold of THRESHOLDS) {
    await onCopy(async (store) => {
      const predicted = await store.jobs.run({ type: 'wear-level', threshold, dryRun: true });
      const result = await store.jobs.run({ type: 'wear-level', threshold });
      const spread = ({ min, max }) => max - min;
      rows.push([
        threshold ?? 'none',
        `${spread(result.before)} → ${spread(result.after)}`,
        result.erasures,
        predicted.erasures,
        figure(result.costBytes / MIB),
      ]);
    });
  }
  printTable(
    `wear-level: ${setting}`,
    ['Threshold', 'Spread', 'Erasures', 'In a dry run', 'Life spent, MiB'],
    rows,
  );
}

async function reportDefrag(store, load: Load, setting: string) {
  const microsBefore = await microsPerBlobRead(store, load);
  const { blobs, before, after, erasures, moves } = await store.jobs.run({ type: 'defrag' });
  const microsAfter = await microsPerBlobRead(store, load);
  printTable(
    `defrag: ${blobs} blobs of 1 MiB; ${setting}; ${erasures} erasures in ${moves.length} moves`,
    ['', 'Before', 'After'],
    [
      ['Fragmented blobs', before.fragmented, after.fragmented],
      ['Blocks touched a read', ...[before, after].map((at) => figure(at.blocksTouched / blobs))],
      ['Simulated µs a read', figure(microsBefore), figure(microsAfter)],
    ],
  );
}

async function microsPerBlobRead(store, load: Load) {
  let micros = 0;
  for (let blob = 0; blob < load.counts.blobs; blob++) {
    // A sync lets every die finish, so this read overlaps nothing on the device's clock.
    await store.put('barrier', '');
    const startMicros = store.stats().simulatedMicros;
    if (!store.get(`blob/${blob}`).equals(load.noise)) throw new Error(`blob ${blob} is damaged`);
    micros += store.stats().simulatedMicros - startMicros;
  }
  return micros / load.counts.blobs;
}

async function reportLatency(onCopy) {
  const rows = [];
  for (const spec of [{ type: 'wear-level', threshold: 4 }, { type: 'defrag' }, { type: 'gc' }]) {
    const during = await onCopy(async (store, load: Load) => {
      let isRunning = true;
      const job = store.jobs.run(spec).finally(() => (isRunning = false));
      return (await Promise.all([load.latencies(() => isRunning), job]))[0];
    });
    const operations = Math.max(MIN_BASELINE_OPERATIONS, during.all.length);
    const without = await onCopy((_, load: Load) => load.latencies((done) => done < operations));
    const [idle, busy] = [without, during].map(({ all }) => percentile(all, 0.99));
    const change = (kind: string, share: number) =>
      [without, during].map((millis) => figure(percentile(millis[kind], share))).join(' → ');
    rows.push([
      spec.type,
      figure(during.all.length),
      change('all', 0.99),
      `${(busy / idle).toFixed(2)}×`,
      verdict(busy / idle, '≤', MAX_LATENCY_RATIO),
      change('put', 0.99),
      change('get', 0.99),
      change('all', 1),
    ]);
  }
  printTable(
    'Foreground milliseconds without a job → during one: durable puts and gets, half and half',
    ['Job', 'Requests', 'p99', 'Ratio', 'Target', 'Put p99', 'Get p99', 'Slowest'],
    rows,
  );
}

function percentile(figures: number[], share: number) {
  return (
    figures.toSorted((one, other) => one - other)[Math.ceil(share * figures.length) - 1] ?? NaN
  );
}
