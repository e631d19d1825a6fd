// Stores a folder, has a busy writer wear the flash, and kills that writer in mid-work. Then it
// reopens the store, checks that nothing was lost, and shows the wear.
// Usage: npm run demo [FOLDER]
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'wearwell';

const PROJECT = fileURLToPath(new URL('..', import.meta.url));
const SOURCE_FOLDERS = ['cli', 'devices', 'engine', 'ftl'];
const LEAST_CAPACITY_BYTES = 4 * 2 ** 20;
const RECORD_OVERHEAD_BYTES = 64;
/** A small, short-lived part, so that a few seconds use much of its life. */
const PART = { pagesPerBlock: 16, ratedCycles: 14 };
/** Enough to write the part over about nine times, unless that would take long. */
const BATCHES_PER_MIB = 72;
const MOST_BATCHES = 1000;
const BAR_COLUMNS = 40;

/** Paths are bytes, since a file's name need not be UTF-8. */
function* filesBelow(folder) {
  for (const name of fs.readdirSync(folder, 'buffer')) {
    const path = Buffer.concat([Buffer.from(folder), Buffer.from(sep), name]);
    const status = fs.lstatSync(path);
    if (status.isDirectory()) yield* filesBelow(path);
    else if (status.isFile()) yield { path, size: status.size };
  }
}

/** Room for every file, for the writer's values, and for collection to work in. */
function capacityFor(files) {
  const bytes = files.reduce(
    (sum, { path, size }) => sum + path.length + size + RECORD_OVERHEAD_BYTES,
    0,
  );
  return LEAST_CAPACITY_BYTES + Math.ceil(1.25 * bytes);
}

/** Resolves to the last batch that the writer saw acknowledged. */
async function runAndKillWriter(directory, capacity) {
  const batchCount = Math.min(MOST_BATCHES, (BATCHES_PER_MIB * capacity) / 2 ** 20);
  const writer = fork(new URL('demo-writer.js', import.meta.url), [directory]);
  let acknowledged = 0;
  writer.on('message', (batch) => {
    acknowledged = batch;
    if (batch >= batchCount) writer.kill('SIGKILL');
  });
  await once(writer, 'close');
  if (acknowledged < batchCount) throw new Error('the writer stopped by itself');
  return acknowledged;
}

async function digestOf(stream) {
  const hash = createHash('sha256');
  for await (const chunk of stream) hash.update(chunk);
  return hash.digest('hex');
}

async function verify(store, files) {
  for (const { path } of files) {
    const stored = await digestOf(store.getStream(path));
    if (stored !== (await digestOf(fs.createReadStream(path)))) {
      throw new Error(`${path} differs from its stored copy`);
    }
  }
}

async function withStore(directory, options, work) {
  const store = await open(directory, options);
  try {
    await work(store);
  } finally {
    await store.close();
  }
}

function mebibytes(bytes) {
  return `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

function showWear(store) {
  const { bytesWritten, writeAmplification, erasures, wear, life } = store.stats();
  const { eraseCounts } = store.wearProfile();
  console.log(
    `\nWritten: ${mebibytes(bytesWritten.user)}, at ${writeAmplification.toFixed(2)} host bytes for each byte`,
  );
  console.log(`Wear: ${erasures} erasures, on blocks that last ${PART.ratedCycles} each`);
  for (let count = wear.min; count <= wear.max; count++) {
    const blocks = eraseCounts.filter((erased) => erased === count).length;
    const bar = '#'.repeat(Math.ceil((BAR_COLUMNS * blocks) / eraseCounts.length));
    if (blocks > 0) console.log(`  erased ${String(count).padStart(2)} times  ${bar} ${blocks}`);
  }
  console.log(`The emulated part can take about ${mebibytes(life.remainingBytes)} more`);
}

async function demonstrate(folders) {
  const files = folders.flatMap((folder) => [...filesBelow(folder)]);
  if (files.length === 0) throw new Error(`${folders[0]} holds no files; name another folder`);
  const capacity = capacityFor(files);
  const directory = fs.mkdtempSync(join(tmpdir(), 'wearwell-demo-'));
  try {
    await withStore(directory, { capacity, nand: PART }, async (store) => {
      for (const { path } of files) {
        await store.putStream(path, fs.createReadStream(path), { sync: false });
      }
      console.log(
        `Stored ${files.length} files on ${mebibytes(store.stats().capacityBytes)} of flash`,
      );
    });
    const acknowledged = await runAndKillWriter(directory, capacity);
    console.log(`Killed a writer with SIGKILL after ${acknowledged} acknowledged batches`);
    await withStore(directory, {}, async (store) => {
      await verify(store, files);
      const recovered = Number(store.get('last batch'));
      if (!(recovered >= acknowledged)) throw new Error(`batch ${acknowledged} was lost`);
      console.log(`Reopened: ${recovered} batches are there, and every file is unchanged`);
      showWear(store);
    });
  } finally {
    fs.rmSync(directory, { recursive: true, force: true });
  }
}

const [folder] = process.argv.slice(2);
try {
  // npm runs a script in the project's folder, and keeps the user's own in INIT_CWD.
  await demonstrate(
    folder
      ? [resolve(process.env.INIT_CWD ?? '.', folder)]
      : SOURCE_FOLDERS.map((name) => join(PROJECT, name)),
  );
} catch (error) {
  console.error(`demo: ${error.message}`);
  process.exitCode = 1;
}
