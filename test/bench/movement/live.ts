import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../../devices/random.ts';
import { open } from '../../../engine/index.ts';
import {
  erasuresOwed,
  microsToRead,
  ROOMS,
  tangledStore,
  unevenStore,
  uploadTogether,
} from '../../support/move-cases.ts';
import { figure, inScratch, printTable } from '../harness.ts';

const UNCODED = ['out-of-place', 'canonical', 'merge', 'bit-fixing'];
const MIB = 2 ** 20;

export async function run() {
  await reportScarcity();
  await reportLevelling();
  await reportRepayment();
}

function onStore(create, work) {
  return inScratch(async (folder) => {
    const made = await create(folder);
    try {
      return await work(made);
    } finally {
      await made.store.close();
    }
  });
}

function freeBlockCount({ flash }) {
  return [...flash.eraseCounts.keys()].filter((block) => flash.isFree(block)).length;
}

async function reportScarcity() {
  const rows = [];
  for (const room of ROOMS) {
    const defrag = (strategy?: string) =>
      onStore(
        (folder) => tangledStore(folder, room, 64),
        async ({ store, core }) => {
          const before = erasuresOwed(core);
          const options = strategy ? { strategy, spares: freeBlockCount(core) } : {};
          const { moves } = await store.jobs.run({ type: 'defrag', ...options });
          return { ...moves[0], erasures: erasuresOwed(core) - before };
        },
      );
    const uncoded = [];
    for (const strategy of UNCODED) {
      try {
        uncoded.push(await defrag(strategy));
      } catch (error) {
        // Too few spares for this strategy.
        if (error.code !== 'INVALID_ARGUMENT') throw error;
      }
    }
    const [best] = uncoded.sort((one, other) => one.erasures - other.erasures);
    const cells = ({ strategy, spares, erasures }) => [strategy, spares, erasures];
    rows.push([room, ...cells(await defrag()), ...cells(best)]);
  }
  printTable(
    'defrag of 16 blobs tangled over 32 blocks; an uncoded plan may take every spare there is',
    ['Room', 'auto', 'Spares', 'Erasures', 'Best uncoded', 'Spares', 'Erasures'],
    rows,
  );
}

async function reportLevelling() {
  const rows = [];
  for (const isCollected of [true, false]) {
    const level = (isInPlace: boolean) =>
      onStore(unevenStore, async ({ store, core }) => {
        if (isCollected) await store.jobs.run({ type: 'gc' });
        const before = erasuresOwed(core);
        // Naming the spares keeps the move to its own blocks.
        const options = isInPlace ? { spares: core.flash.spareCount } : {};
        const spec = { type: 'wear-level', threshold: 4, catchUp: false, ...options };
        const { coldPagesMoved } = await store.jobs.run(spec);
        const coldBlocks = Math.ceil(coldPagesMoved / core.flash.part.pagesPerBlock);
        return { coldBlocks, erasures: erasuresOwed(core) - before };
      });
    const [auto, exchange] = [await level(false), await level(true)];
    const free = isCollected ? 'many, after gc' : 'only the reserve';
    rows.push([free, auto.coldBlocks, auto.erasures, exchange.erasures]);
  }
  printTable(
    'Erasures of wear-level; a plain copy costs one for each cold block',
    ['Free blocks', 'Cold blocks', 'auto', 'Exchange in place'],
    rows,
  );
}

async function reportRepayment() {
  const rows = [];
  for (const [uploads, mib] of [
    [4, 1],
    [2, 2],
  ]) {
    const create = async (folder) => ({
      store: await open(folder, { capacity: '64MiB', cacheSize: '1MiB' }),
    });
    await onStore(create, async ({ store }) => {
      const keys = Array.from({ length: uploads }, (_, at) => `blob/${at}`);
      await uploadTogether(
        store,
        new Map(keys.map((key) => [key, new Random(1).bytes(mib * MIB)])),
      );
      const readAll = () => keys.reduce((sum, key) => sum + microsToRead(store, key), 0) / uploads;
      readAll();
      const before = readAll();
      let [reads, moveMicros] = [2, 0];
      while (!store.jobs.list().some(({ type, state }) => type === 'defrag' && state === 'done')) {
        if (!store.jobs.list().some(({ type }) => type === 'defrag')) {
          for (const end = reads + 10; reads < end; reads++) readAll();
        }
        const startMicros = store.stats().simulatedMicros;
        await sleep(700);
        moveMicros += store.stats().simulatedMicros - startMicros;
      }
      readAll();
      const after = readAll();
      const millis = [before, after, moveMicros / uploads].map((micros) => figure(micros / 1000));
      const repaidAfter = Math.ceil(moveMicros / uploads / (before - after));
      rows.push([`${uploads} × ${mib} MiB`, reads, ...millis, repaidAfter]);
    });
  }
  printTable(
    'Background defrag after interleaved uploads, in simulated milliseconds for each blob',
    ['Uploads', 'Started by read', 'Read before', 'Read after', 'Move', 'Reads to repay it'],
    rows,
  );
}
