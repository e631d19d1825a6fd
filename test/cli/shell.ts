import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { run } from '../../cli/run.js';
import { open } from '../../engine/index.js';

/** Runs a command line in this process. */
export async function wearwell(argv, { input = '', isTTY = false } = {}) {
  const [out, err] = [[], []];
  const sink = (chunks) =>
    new Writable({ write: (chunk, _, done) => (chunks.push(chunk), done()) });
  const code = await run(argv, {
    stdin: Readable.from([Buffer.from(input)]),
    stdout: sink(out),
    stderr: Object.assign(sink(err), { isTTY }),
  });
  const bytes = Buffer.concat(out);
  const json = argv.includes('--json') && bytes.length > 0 ? JSON.parse(`${bytes}`) : undefined;
  return { code, bytes, json, stdout: `${bytes}`, stderr: `${Buffer.concat(err)}` };
}

/** Returns a function that names paths in a folder that lasts for one test. */
export function scratch() {
  const root = fs.mkdtempSync(join(tmpdir(), 'wearwell-cli-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true, force: true }));
  return (...names) => join(root, ...names);
}

export async function fill(directory, entries) {
  const store = await open(directory, { capacity: '16M' });
  await store.batch(entries.map(([key, value]) => ({ type: 'put', key, value })));
  await store.close();
}
