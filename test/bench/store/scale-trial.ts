// One step of the scale suite in a fresh process. It prints its figures by name.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { open } from 'wearwell';
import { Nand, nandPart } from 'wearwell/devices';
import { BlockDevice } from 'wearwell/ftl';
import { avalanche, Random } from '../../../devices/random.ts';
import { secondsFor } from '../harness.ts';

const [step, directory] = process.argv.slice(2);
const [keyCount, capacity] = process.argv.slice(4).map(Number);
/** A step with another's seed would read the keys in the order in which that one wrote them. */
const random = new Random(crc32(step));
const value = random.bytes(100);
const BATCH_SIZE = 1000;
const SAMPLED_BATCHES = 500;
/** Just under a checkpoint interval of pages: the longest tail that a crash can leave. */
const TAIL_BATCHES = 260;
const PAGE_BYTES = 4096;

const STEPS = {
  async write() {
    const store = await open(directory, { capacity });
    const figures = {
      fill: await fill(store),
      overwrite: await overwrite(store, SAMPLED_BATCHES),
      put: await microsEach(5000, 1, () => store.put(randomKey(), value)),
    };
    await store.close();
    return figures;
  },

  /** On a part that the keys half fill, once collection is steady. */
  async collect() {
    const store = await open(directory, { capacity: 2 * keyCount * (16 + value.length) });
    await fill(store);
    await overwrite(store, (1.5 * keyCount) / BATCH_SIZE);
    return { collectedOverwrite: await overwrite(store, 2 * SAMPLED_BATCHES) };
  },

  async read() {
    const store = await open(directory, { cacheSize: '2GiB' });
    const scan = () => {
      let bytes = 0;
      for (const [, found] of store.entries()) bytes += found.length;
      assert.equal(bytes, keyCount * value.length);
    };
    const firstScan = await microsEach(1, keyCount, scan);
    const figures = {
      firstScan,
      scan: await microsEach(1, keyCount, scan),
      get: await gets(store),
    };
    await store.close();
    return figures;
  },

  async open() {
    const before = await heldBytes();
    const [store, cleanSeconds] = await timedOpen();
    // Reading a range builds the ordered list, which is part of what a key costs.
    assert.equal([...store.keys({ limit: 1 })].length, 1);
    const heldMegabytes = ((await heldBytes()) - before) / 1e6;
    const uncachedGet = await gets(store);
    await store.close();
    return { cleanSeconds, heldMegabytes, uncachedGet };
  },

  /** Ends without closing. */
  async crash() {
    await overwrite(await open(directory), TAIL_BATCHES);
    return {};
  },

  async recover() {
    const [store, crashedSeconds] = await timedOpen();
    const recoveryMillis = store.stats().simulatedMicros / 1000;
    await store.close();
    return { crashedSeconds, recoveryMillis };
  },

  async empty() {
    // With a few pages in use, a store takes its full tables.
    const created = await open(directory, { capacity });
    await created.put('key', random.bytes(2 ** 23));
    await created.close();
    const before = await heldBytes();
    const [store] = await timedOpen();
    const emptyMegabytes = ((await heldBytes()) - before) / 1e6;
    await store.close();
    return { emptyMegabytes };
  },

  /** The FTL with as many pages as the part, of 16 bytes each so that they fit in memory. */
  async ftl() {
    const pageCount = 64 * Math.floor(capacity / PAGE_BYTES / 64);
    const part = nandPart({ pageSizeBytes: 16, spareSizeBytes: 28, blockCount: pageCount / 64 });
    const device = new BlockDevice(new Nand(part));
    const [livePages, page] = [Math.floor(0.8 * pageCount), Buffer.alloc(16)];
    const rewrite = () => {
      for (let write = 0; write < BATCH_SIZE; write++) device.write(random.below(livePages), page);
    };
    for (let logical = 0; logical < livePages; logical++) device.write(logical, page);
    for (let done = 0; done < pageCount / 2; done += BATCH_SIZE) rewrite();
    return { pageWrite: await microsEach(SAMPLED_BATCHES, BATCH_SIZE, rewrite) };
  },
};

/** Keys are made from their numbers, so the benchmark holds no table that grows with the store. */
function keyAt(index: number) {
  const key = Buffer.allocUnsafe(16);
  for (let at = 0; at < 4; at++) key.writeInt32LE(avalanche(4 * index + at), 4 * at);
  return key;
}

function randomKey() {
  return keyAt(random.below(keyCount));
}

async function microsEach(steps: number, operationsEach: number, run: (at: number) => unknown) {
  return (1e6 * (await secondsFor(steps, run))) / (steps * operationsEach);
}

function writeBatches(store, count: number, keyFor: (index: number) => Buffer) {
  return microsEach(count, BATCH_SIZE, (batch) =>
    store.batch(
      Array.from({ length: BATCH_SIZE }, (_, at) => {
        return { type: 'put', key: keyFor(batch * BATCH_SIZE + at), value };
      }),
    ),
  );
}

function fill(store) {
  return writeBatches(store, keyCount / BATCH_SIZE, keyAt);
}

function overwrite(store, batchCount: number) {
  return writeBatches(store, batchCount, randomKey);
}

function gets(store) {
  return microsEach(SAMPLED_BATCHES, BATCH_SIZE, () => {
    for (let get = 0; get < BATCH_SIZE; get++) assert(store.get(randomKey()));
  });
}

async function timedOpen() {
  const start = performance.now();
  const store = await open(directory, { cacheSize: 0 });
  return [store, (performance.now() - start) / 1000] as const;
}

/** Allocated, whether or not it is resident. Buffers are freed a moment after they are collected. */
async function heldBytes() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await sleep(50);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

// The first `open` also loads the store's modules, which is no part of opening.
await open(directory, { cacheSize: -1 }).catch(() => {});
console.log(JSON.stringify(await STEPS[step]()));
