import { describe, expect, test } from 'vitest';
import { striped } from '../../../devices/array/disks.js';
import {
  cachingPrefetching,
  greedyWriting,
  lazyPrefetching,
  manyWriting,
} from '../../../devices/index.js';
import { Random } from '../../../devices/random.js';
import { ALLOCATIONS, BlockSpace } from '../../../engine/io/allocation.js';
import { BufferPool } from '../../../engine/io/buffer-pool.js';
import { CachingPrefetcher } from '../../../engine/io/caching-prefetcher.js';
import { Prefetcher } from '../../../engine/io/prefetcher.js';
import { WriteManyBuffer } from '../../../engine/io/write-many-buffer.js';
import { WriteQueue } from '../../../engine/io/write-queue.js';
import { codeOf } from '../../support/failures.js';
import { MemoryDisks } from '../../support/memory-disks.js';

const poolOf = (count) => new BufferPool(new Uint8Array(2 * count + 3).fill(255).subarray(3), 2);

/** Block b starts as [b, 0]. Every other seed has the least pool allowed. */
function trial(seed) {
  const random = new Random(seed);
  const [diskCount, m] = [1 + random.below(5), 1 + random.below(9)];
  const spare = seed % 2 ? 0 : 1 + random.below(8);
  const disks = new MemoryDisks(diskCount, 2, seed);
  const places = Array.from({ length: 40 }, (_, block) => ({
    disk: random.below(diskCount),
    block,
    bytes: 2,
  }));
  const blocks = Array.from({ length: 80 }, () => random.below(14));
  const fill = () => places.forEach((place) => disks.set(place, [place.block, 0]));
  const diskOf = (block) => places[block].disk;
  return { m, spare, disks, pool: poolOf(m + spare), places, blocks, fill, diskOf };
}

const EXECUTORS = {
  async WriteQueue({ m, disks, pool, places }) {
    const queue = new WriteQueue(disks, pool, m);
    try {
      for (const place of places)
        queue.put({ ...place, buffer: (await queue.acquire()).fill(place.block) });
      await queue.flush();
    } finally {
      await queue.idle();
    }
    expect(places.map((place) => disks.at(place)[0])).toEqual([...places.keys()]);
    expect(disks.meter.steps).toBe(
      greedyWriting(
        places.map(({ disk }) => disk),
        m,
      ).length,
    );
  },

  async Prefetcher({ m, spare, disks, pool, places, fill }) {
    fill();
    await consume(new Prefetcher(disks, pool, places, m), [...places.keys()], spare >> 1);
    expect(disks.meter.steps).toBe(
      lazyPrefetching(
        places.map(({ disk }) => disk),
        m,
      ).length,
    );
  },

  async CachingPrefetcher({ m, spare, disks, pool, places, blocks, fill, diskOf }) {
    fill();
    const sequence = { blocks, locate: (block) => places[block] };
    await consume(new CachingPrefetcher(disks, pool, sequence, m), blocks, spare >> 1);
    expect(disks.meter.steps).toBe(cachingPrefetching(blocks, diskOf, m).length);
  },

  async WriteManyBuffer({ m, disks, pool, places, blocks, fill, diskOf }) {
    fill();
    const isBlank = (block) => block % 2 === 1;
    const sequence = { blocks, locate: (block) => places[block], isBlank };
    const buffer = new WriteManyBuffer(disks, pool, sequence, m);
    try {
      for (let left = blocks.length; left > 0; left--) (await buffer.next())[1]++;
      await buffer.flush();
    } finally {
      await buffer.idle();
    }
    const used = [...new Set(blocks)];
    expect(used.map((block) => [...disks.at(places[block])])).toEqual(
      used.map((block) => [
        isBlank(block) ? 0 : block,
        blocks.filter((one) => one === block).length,
      ]),
    );
    const steps = manyWriting(blocks, diskOf, m);
    const reads = steps.flatMap(({ stays }) => stays).length - used.filter(isBlank).length;
    expect(disks.meter.counts).toMatchObject({ writeSteps: steps.length, bytesRead: 2 * reads });
  },
};

/** Holds some blocks while it asks for more, and looks at each only as it lets it go. */
async function consume(prefetcher, blocks, holdCount) {
  const [held, seen] = [[], []];
  const letGo = (buffer) => (seen.push(buffer[0]), prefetcher.release(buffer));
  try {
    for (let left = blocks.length; left > 0; left--) {
      if (held.push(await prefetcher.next()) > holdCount) letGo(held.shift());
    }
    held.forEach(letGo);
  } finally {
    await prefetcher.stop();
  }
  expect(seen).toEqual(blocks);
}

describe.each(Object.entries(EXECUTORS))('%s', (_, run) => {
  test('moves the right bytes in the steps of its schedule, however they end', async () => {
    for (let seed = 1; seed <= 60; seed++) {
      const given = trial(seed);
      await run(given);
      expect(given.pool.freeCount, `seed ${seed}`).toBe(given.pool.bufferCount);
    }
  });

  test('reports a failed step, and leaves nothing running', async () => {
    for (let seed = 1; seed <= 40; seed++) {
      const [whole, given] = [trial(seed), trial(seed)];
      await run(whole);
      given.disks.failAt = 1 + new Random(seed).below(whole.disks.meter.steps);
      expect(await codeOf(() => run(given)), `seed ${seed}`).toBe('IO');
      const { steps } = given.disks.meter;
      expect(given.disks.running).toBe(0);
      await new Promise(setImmediate);
      expect(given.disks.meter.steps).toBe(steps);
    }
  });
});

test('reclaiming cancels a queued write, and waits for one in flight', async () => {
  const disks = new MemoryDisks(2, 2);
  const queue = new WriteQueue(disks, poolOf(3), 3);
  const places = [0, 2, 4].map((index) => striped(index, 2));
  for (const place of places)
    queue.put({ ...place, buffer: (await queue.acquire()).fill(place.block) });
  expect([...(await queue.reclaim(places[1]))]).toEqual([1, 1]);
  expect(await queue.reclaim(places[0])).toBeUndefined();
  expect(disks.at(places[0])).toBeDefined();
  await queue.flush();
  expect([disks.at(places[1]), disks.meter.steps]).toEqual([undefined, 2]);
});

test('a pool serves those who wait in turn, and takes back any view of a buffer', async () => {
  const pool = poolOf(2);
  const taken = [pool.take(), pool.take()];
  expect(() => pool.take()).toThrow('internal check');
  const waiting = [pool.acquire(), pool.acquire()];
  pool.give(taken[1].subarray(1));
  pool.give(taken[0]);
  expect((await Promise.all(waiting)).map((buffer) => buffer.byteOffset)).toEqual([5, 3]);
});

test('the allocations differ as their names say, and replay by seed', () => {
  const streams = (name) => {
    const random = new Random(7);
    return Array.from({ length: 200 }, () =>
      Array.from({ length: 8 }, ALLOCATIONS[name](4, random)).join(''),
    );
  };
  expect(new Set(streams('s'))).toEqual(new Set(['01230123']));
  expect(new Set(streams('sr'))).toEqual(new Set(['01230123', '12301230', '23012301', '30123012']));
  expect(new Set(streams('rc')).size).toBe(24);
  expect(
    streams('rc').every((disks) => /^(.{4})\1$/.test(disks) && new Set(disks).size === 4),
  ).toBe(true);
  expect(new Set(streams('fr')).size).toBeGreaterThan(190);
  expect(streams('fr')).toEqual(streams('fr'));
});

test('a disk grows only when its gaps and freed blocks are used up', () => {
  const space = new BlockSpace(2, [{ disk: 1, block: 1 }]);
  expect([space.take(1).block, space.take(1).block]).toEqual([0, 2]);
  space.free({ disk: 1, block: 1 });
  expect([space.take(1).block, space.lengths]).toEqual([1, [0, 3]]);
});
