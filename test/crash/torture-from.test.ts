import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Format1Image } from '../../devices/nand/image/format-1.js';
import { nandPart } from '../../devices/nand/part.js';
import { torture } from '../../engine/lab/torture/index.js';
import { folderState, tempFolder } from '../support/folders.js';
import { openForTest, tiny } from '../support/stores.js';

const RUN = { nand: nandPart({}), seed: 1, crashes: 25 };

function copyOf(fixture: string) {
  const folder = tempFolder();
  fs.cpSync(new URL(`../fixtures/stores/${fixture}`, import.meta.url), folder, { recursive: true });
  return folder;
}

test('copies of an old store survive crashes in their upgrade, and the original is unchanged', async () => {
  const from = copyOf('format-1-mid-move');
  const before = folderState(from);
  const report = await torture({ ...RUN, from });
  expect(report.failure).toBeUndefined();
  expect(report.crashesByActivity.upgrade).toBeGreaterThan(0);
  expect(report.crashesByActivity.write).toBeGreaterThan(0);
  expect(folderState(from)).toEqual(before);
});

test('an upgrade that leaves a block behind is caught', async () => {
  const { copyToNewImage } = Format1Image.prototype;
  vi.spyOn(Format1Image.prototype, 'copyToNewImage').mockImplementation(function (isNeeded) {
    const lost = [...this.eraseCounts.keys()].find(isNeeded);
    copyToNewImage.call(this, (block) => block !== lost && isNeeded(block));
  });
  expect((await torture({ ...RUN, from: copyOf('format-1') })).ok).toBe(false);
});

test('a store whose copies would share its disks is refused', async () => {
  const from = tempFolder();
  const store = openForTest(from, { ...tiny(), disks: [join(tempFolder(), 'disk')] });
  await store.putStream('key', 'value', { tier: 'array' });
  await store.close();
  await expect(torture({ ...RUN, from })).rejects.toThrow(/disks lie outside/);
});
