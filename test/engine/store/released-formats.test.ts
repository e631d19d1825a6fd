import fs from 'node:fs';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../../engine/catalog/schema.js';
import { EXPIRES_AT, FORMAT_2_SAMPLE, SAMPLE } from '../../fixtures/sample-store.js';
import { tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest } from '../../support/stores.js';

const FORMATS = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);

test.each(FORMATS)('a store written in format %i opens whole', async (format) => {
  const folder = tempFolder();
  const original = new URL(`../../fixtures/stores/format-${format}`, import.meta.url);
  fs.cpSync(original, folder, { recursive: true });
  const sample = format === 1 ? SAMPLE : [...SAMPLE, ...FORMAT_2_SAMPLE];
  const expected = new Model(sample.map(([key, value]) => [Buffer.from(key), value])).entries();
  for (const readOnly of [true, false, true]) {
    const store = openForTest(folder, { readOnly });
    expect(sameEntries(store.entries(), expected)).toBe(true);
    expect(store.stat('on the array').tier).toBe('array');
    expect(store.stat('expiring')?.expiresAt).toBe(format === 1 ? undefined : EXPIRES_AT);
    expect(store.stats().health.badBlocks).toBe(1);
    expect(store.jobs.list().slice(0, 2)).toMatchObject([{ type: 'vector' }, { type: 'gc' }]);
    expect(await store.check()).toMatchObject({ ok: true });
    if (!readOnly) {
      const total = await store.jobs.run({ type: 'vector', operation: 'reduce', input: 'sums' });
      expect(total.value).toBe(13);
    }
    await store.close();
  }
});
