import { expect, test } from 'vitest';
import type { Host } from '../../../devices/host/host.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import { Random } from '../../../devices/random.js';
import { openOn } from '../../../engine/api/open.js';
import type { Store } from '../../../engine/index.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf, replayable } from '../../support/failures.js';
import { tempFolder } from '../../support/folders.js';
import { tiny } from '../../support/stores.js';

const OPTIONS = { ...tiny(256, 4, 8), cacheSize: 0, disks: 2, background: false };
const TAKES_SPACE = /^(write|sync|resize|transact|makeDirectory|rename|copy)/;

/** `EIO` fails one call of any kind. `ENOSPC` fails every call that takes space, from one on. */
function failingHost(code: string, failAt: number) {
  const state = { calls: 0, descriptors: 0, isPaused: false, failures: 0 };
  const call = (method: keyof Host, args: unknown[]) => {
    const counts = code === 'ENOSPC' ? TAKES_SPACE.test(method) : !state.isPaused;
    if (counts) state.calls++;
    const fails = counts && (code === 'ENOSPC' ? state.calls >= failAt : state.calls === failAt);
    // A descriptor is gone even if closing it reports a failure.
    const result = (!fails || method === 'close') && Reflect.apply(nodeHost[method], null, args);
    if (method === 'close') state.descriptors--;
    if (method === 'open' && !fails) state.descriptors++;
    if (!fails) return result;
    state.failures++;
    const error = Object.assign(new Error(`${code} in ${method}`), { code });
    if (method.endsWith('Async')) return Promise.reject(error);
    throw error;
  };
  const host = new Proxy(nodeHost, {
    get:
      (_, method: keyof Host) =>
      (...args: unknown[]) =>
        call(method, args),
  });
  return { host, state };
}

type Step = [key: string, value: Buffer | undefined, run: (store: Store) => Promise<unknown>];

/** Enough to collect, on both tiers, with a job that reads one and writes the other. */
function workload(): Step[] {
  const random = new Random(1);
  const [lines, sorted] = ['c\na\nb\n', 'a\nb\nc\n'].map((text) => Buffer.from(text));
  const puts = Array.from({ length: 14 }, (_, at): Step => {
    const [key, value] = [`key ${at < 3 ? at : 3 + (at % 2)}`, random.bytes(60 + 40 * at)];
    return [key, value, (store) => (at % 4 ? store.put(key, value) : store.putStream(key, value))];
  });
  const sort = { type: 'sort', input: 'lines', output: 'sorted', threads: 1 } as const;
  return [
    ['lines', lines, (store) => store.putStream('lines', lines, { tier: 'array' })],
    ...puts,
    ['sorted', sorted, (store) => store.jobs.run(sort)],
    ['lines', undefined, (store) => store.delete('lines')],
    ['key 0', lines, (store) => store.putStream('key 0', lines, { tier: 'array' })],
  ];
}

/** Runs the workload to its end whatever fails, and returns the codes of the failures. */
async function survive(host: Host, state = { descriptors: 0, isPaused: false }) {
  const folder = tempFolder();
  /** The acknowledged value of each key, then those of the writes that failed since. */
  const allowed = new Map<string, (string | undefined)[]>();
  const checkReads = (store: Store) => {
    state.isPaused = true;
    for (const [key, values] of allowed) {
      if (!values.includes(store.get(key)?.toString('hex'))) throw new Error(`${key} is wrong`);
    }
    state.isPaused = false;
  };
  const codes: unknown[] = [];
  codes.push(
    await codeOf(async () => {
      const store = openOn(host, folder, OPTIONS);
      for (const [key, value, run] of workload()) {
        const code = await codeOf(() => run(store));
        const earlier = code ? (allowed.get(key) ?? [undefined]) : [];
        allowed.set(key, [...earlier, value?.toString('hex')]);
        // The job finds no input if storing that failed.
        if (code !== 'NOT_FOUND') codes.push(code);
        await replayable('reading', () => checkReads(store));
      }
      await store.close();
    }),
  );
  expect(state.descriptors).toBe(0);
  const reopened = openOn(nodeHost, folder, OPTIONS);
  checkReads(reopened);
  await reopened.put('more', 'data');
  await reopened.close();
  return codes.filter(Boolean);
}

test.each(['EIO', 'ENOSPC'])('%s at each call in turn loses nothing', async (code) => {
  for (let failAt = 1; ; failAt++) {
    const { host, state } = failingHost(code, failAt);
    const codes = await replayable(`call ${failAt}`, () => survive(host, state));
    if (state.failures === 0) return expect(failAt).toBeGreaterThan(60);
    // Tidying up, or a job that is safe to go on, may pass over a failure.
    expect(
      codes.filter((found) => found !== 'IO'),
      `call ${failAt}`,
    ).toEqual([]);
  }
});

test.each([1, 2, 3])('short reads and writes have no effect, with seed %i', async (seed) => {
  expect(await survive(new CrashingHost({ seed, shortTransfers: true }))).toEqual([]);
});
