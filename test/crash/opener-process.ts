// Usage: FOLDER. Prints what came of sharing and filling stores, as JSON.
import fs from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { open, type OpenOptions } from '../../engine/index.js';
import { codeOf } from '../support/failures.js';

const [folder] = process.argv.slice(2);
const shared = join(folder, 'shared');
const visit = (path: string, options?: OpenOptions) =>
  codeOf(async () => (await open(path, options)).close());

function visitFromWorker(path: string) {
  const engine = new URL('../../engine/index.js', import.meta.url).href;
  const source = `import(${JSON.stringify(engine)})
    .then(({ open }) => open(${JSON.stringify(path)}))
    .catch(({ code }) => require('node:worker_threads').parentPort.postMessage(code))`;
  return new Promise((done) => new Worker(source, { eval: true }).once('message', done));
}

function useDisks(disks: number) {
  return codeOf(async () => {
    const store = await open(join(folder, `${disks}`), { capacity: '8MiB', disks });
    await store.putStream('lines', 'b\na\n', { tier: 'array' });
    await store.jobs.run({ type: 'sort', input: 'lines', output: 'sorted' });
    await store.close();
  });
}

/** Loading modules takes more descriptors than using a store, which must make do with 64. */
async function with64Descriptors<Result>(work: () => Promise<Result>) {
  const held = Array.from({ length: 256 - 64 }, () => fs.openSync(process.execPath, 'r'));
  return work().finally(() => held.forEach((descriptor) => fs.closeSync(descriptor)));
}

const outcomes: Record<string, unknown> = {
  writer: await with64Descriptors(() => visit(shared)),
  reader: await with64Descriptors(() => visit(shared, { readOnly: true })),
  disks64: await with64Descriptors(() => useDisks(64)),
  disks8: await useDisks(8),
};
const own = await open(join(folder, 'own'), { capacity: '8MiB' });
outcomes.worker = await visitFromWorker(join(folder, 'own'));
await own.close();
await with64Descriptors(async () => {
  for (let round = 0; round < 70; round++) outcomes.reopening ??= await visit(join(folder, '8'));
});
console.log(JSON.stringify(outcomes));
