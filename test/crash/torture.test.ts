import { expect, onTestFinished, test, vi } from 'vitest';
import { CrashingHost } from '../../devices/host/crashing-host.js';
import { nandPart } from '../../devices/nand/part.js';
import { torture } from '../../engine/torture/index.js';

const PART = nandPart({ pageSizeBytes: 256, pagesPerBlock: 4, blockCount: 64 });

test('a seeded run loses nothing', async () => {
  const report = await torture(PART, 1, 60);
  expect(report.failure).toBeUndefined();
  expect(report.crashesByActivity.write).toBeGreaterThan(0);
});

test('a missing sync is caught', async () => {
  onTestFinished(() => void vi.restoreAllMocks());
  vi.spyOn(CrashingHost.prototype, 'sync').mockReturnValue();
  vi.spyOn(CrashingHost.prototype, 'syncAsync').mockResolvedValue();
  expect((await torture(PART, 1, 60)).ok).toBe(false);
});
