import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { resumeAfterCuts, scratchIn } from '../../support/cut-jobs.js';
import { codeOf } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { openForTest, tiny } from '../../support/stores.js';

const random = new Random(1);
const lines = Array.from({ length: 6000 }, () => `${random.below(1e9).toString(36)}\n`);
const [TEXT, SORTED] = [lines.join(''), lines.toSorted().join('')];
const OPTIONS = { ...tiny(1024, 16, 32), disks: 2, background: false };
const SPEC = {
  type: 'sort',
  input: 'in',
  output: 'out',
  memory: '24K',
  blockSize: '1K',
  threads: 1,
};

async function storeWithInput(tier = 'flash') {
  const folder = tempFolder();
  const store = openForTest(folder, OPTIONS);
  await store.putStream('in', [TEXT], { tier });
  return { folder, store };
}

test.each(['flash', 'array'])(
  'a key on the %s tier is sorted in place, on that tier',
  async (tier) => {
    const { folder, store } = await storeWithInput(tier);
    const { passes } = await store.jobs.run({ ...SPEC, output: 'in' });
    expect(passes).toBeGreaterThan(1);
    expect([`${store.get('in')}` === SORTED, store.stat('in').tier]).toEqual([true, tier]);
    expect(scratchIn(folder)).toEqual([]);
  },
);

test('a dry run, a missing key and a bad spec change nothing', async () => {
  const { folder, store } = await storeWithInput();
  expect(await codeOf(() => store.jobs.run({ ...SPEC, input: 'absent' }))).toBe('NOT_FOUND');
  expect(await codeOf(() => store.jobs.run({ ...SPEC, colour: 1 }))).toBe('INVALID_ARGUMENT');
  expect(store.has('out')).toBe(false);
  await store.close();
  const before = folderState(folder);
  const reader = openForTest(folder, { readOnly: true });
  expect((await reader.jobs.run({ ...SPEC, dryRun: true })).passes).toBeGreaterThan(1);
  expect(folderState(folder)).toEqual(before);
});

test.each(['rcm', 'rcd'])('%s resumes after a cut, from its last pass', async (algorithm) => {
  const { resumedWithoutInputs } = await resumeAfterCuts({
    spec: { ...SPEC, algorithm },
    inputs: { in: TEXT },
    expected: Buffer.from(SORTED),
    stride: 7,
  });
  expect(resumedWithoutInputs).toBeGreaterThan(2);
});

test('a shuffle is the same after a cut', async () => {
  const spec = { ...SPEC, random: true, seed: 5 };
  const inputs = { in: lines.slice(0, 2000).join('') };
  const { store } = await storeWithInput();
  await store.putStream('in', [inputs.in]);
  await store.jobs.run(spec);
  const expected = Buffer.from(store.get('out'));
  const { resumedWithoutInputs } = await resumeAfterCuts({ spec, inputs, expected, stride: 8 });
  expect(resumedWithoutInputs).toBeGreaterThan(0);
});

test('a cancelled sort keeps its scratch for resuming, until it is cancelled again', async () => {
  const { folder, store } = await storeWithInput();
  const controller = new AbortController();
  const phases = new Set();
  const onProgress = ({ phase }) => phases.add(phase).size > 1 && controller.abort();
  const options = { signal: controller.signal, onProgress };
  expect(await codeOf(() => store.jobs.run(SPEC, options))).toBe('ABORTED');
  expect([store.has('out'), scratchIn(folder).length]).toEqual([false, 2]);
  await store.jobs.cancel(1);
  expect(scratchIn(folder)).toEqual([]);
});
