// One step of the scale suite in a fresh process. Plain JavaScript: a loader would add its memory.
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { open } from 'wearwell';

const [step, directory, amount] = process.argv.slice(2);

const STEPS = {
  /** Ends without closing, as a crash would, after overwriting every key once. */
  async fill(keyCount) {
    const store = await open(directory, { capacity: Math.max(2 ** 30, 256 * keyCount) });
    const keys = randomBytes(16 * keyCount);
    const value = randomBytes(100);
    for (let first = 0; first < 2 * keyCount; first += 1000) {
      const batch = Array.from({ length: 1000 }, (_, index) => {
        const at = 16 * ((first + index) % keyCount);
        return { type: 'put', key: keys.subarray(at, at + 16), value };
      });
      await store.batch(batch);
    }
    return {};
  },

  async open(keyCount) {
    const before = await heldBytes();
    const start = performance.now();
    const store = await open(directory, { cacheSize: 0 });
    const seconds = (performance.now() - start) / 1000;
    assert.equal(store.stats().keys, keyCount);
    // Reading a range builds the ordered list, which is part of what a key costs.
    assert.equal([...store.keys({ limit: 1 })].length, 1);
    const bytesPerKey = ((await heldBytes()) - before) / keyCount;
    await store.close();
    return { seconds, bytesPerKey };
  },

  async blob(sizeBytes) {
    const store = await open(directory, { capacity: 1.5 * sizeBytes });
    const [written, read] = [createHash('sha1'), createHash('sha1')];
    const chunk = randomBytes(2 ** 16);
    function* source() {
      for (let at = 0; at < sizeBytes; at += chunk.length) {
        chunk.writeDoubleLE(at);
        written.update(chunk);
        yield chunk;
      }
    }
    await store.putStream('blob', source());
    for await (const piece of store.getStream('blob')) read.update(piece);
    assert.equal(read.digest('hex'), written.digest('hex'));
    await store.close();
    return { peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 };
  },
};

/** Allocated, whether or not it is resident. Buffers are freed a moment after they are collected. */
async function heldBytes() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await new Promise((done) => setTimeout(done, 50));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

console.log(JSON.stringify(await STEPS[step](Number(amount))));
