import { Random } from '../../devices/random.js';
import { ALLOCATION_NAMES, ALLOCATIONS, BlockSpace } from '../../engine/io/allocation.js';
import { BufferPool } from '../../engine/io/buffer-pool.js';
import { Prefetcher } from '../../engine/io/prefetcher.js';
import { DiskArray } from '../../devices/index.js';
import { inScratch, printTable } from './harness.ts';

const [DISKS, RUNS, RUN_BLOCKS, BLOCK_RECORDS, SEEDS] = [8, 64, 256, 64, 3];
const POOLS = [1, 2, 4, 8, 16];

/** The order in which a merge of runs of uniform random keys needs their blocks. */
function mergeOrder(allocation, random) {
  const space = new BlockSpace(DISKS);
  const runs = Array.from({ length: RUNS }, () => {
    const keys = Uint32Array.from({ length: RUN_BLOCKS * BLOCK_RECORDS }, () =>
      random.uint32(),
    ).sort();
    const nextDisk = ALLOCATIONS[allocation](DISKS, random);
    return Array.from({ length: RUN_BLOCKS }, (_, index) => ({
      ...space.take(nextDisk()),
      bytes: 1,
      trigger: keys[index * BLOCK_RECORDS],
    }));
  });
  return runs.flat().sort((a, b) => a.trigger - b.trigger);
}

async function readLazily(disks, requests, bufferCount) {
  const pool = new BufferPool(new Uint8Array(bufferCount), 1);
  const prefetcher = new Prefetcher(disks, pool, requests, bufferCount);
  for (let left = requests.length; left > 0; left--) prefetcher.release(await prefetcher.next());
}

/** The buffers go to the next blocks in order, and each disk fetches its earliest of those. */
async function readNaively(disks, requests, bufferCount) {
  const fetched = new Set();
  for (const [position, needed] of requests.entries()) {
    if (fetched.has(needed)) continue;
    const step = new Map();
    for (const request of requests.slice(position, position + bufferCount)) {
      if (fetched.has(request) || step.has(request.disk)) continue;
      step.set(request.disk, { ...request, buffer: new Uint8Array(1) });
      fetched.add(request);
    }
    await disks.read([...step.values()]);
  }
}

async function rowFor(disks, allocation) {
  const orders = Array.from({ length: SEEDS }, (_, seed) =>
    mergeOrder(allocation, new Random(seed)),
  );
  const row = [allocation.toUpperCase()];
  for (const perDisk of POOLS) {
    const ratios = [];
    for (const read of [readLazily, readNaively]) {
      const before = disks.meter.steps;
      for (const requests of orders) await read(disks, requests, perDisk * DISKS);
      ratios.push(((disks.meter.steps - before) * DISKS) / (SEEDS * RUNS * RUN_BLOCKS));
    }
    row.push(ratios.map((ratio) => ratio.toFixed(2)).join(' / '));
  }
  return row;
}

export function run() {
  return inScratch(async (folder) => {
    const paths = Array.from({ length: DISKS }, (_, disk) => `${folder}/disk-${disk}`);
    const disks = new DiskArray(paths, { mode: 'temporary', blockBytes: 1 });
    // Only steps are measured, so a byte stands for a block, and one write makes the files long enough.
    await disks.write(
      paths.map((_, disk) => ({ disk, block: RUNS * RUN_BLOCKS, buffer: new Uint8Array(1) })),
    );
    const rows = [];
    for (const allocation of ALLOCATION_NAMES) rows.push(await rowFor(disks, allocation));
    disks.close();
    printTable(
      `Read steps ÷ (blocks / D), lazy / naive: merging ${RUNS} runs of ${RUN_BLOCKS} blocks on D = ${DISKS} disks with m buffers`,
      ['Allocation', ...POOLS.map((perDisk) => `m = ${perDisk > 1 ? perDisk : ''}D`)],
      rows,
    );
  });
}
