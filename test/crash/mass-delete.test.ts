import { cpSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CrashingHost } from '../support/crashing-host.js';
import { tempFolder } from '../support/folders.js';
import { openForTest, openWithCore } from '../support/stores.js';

const KEY_COUNT = 5000;
/** One key in ten is kept, so that the survivors are spread over all the slots. */
const keyOf = (id: number) => `${id % 10 === 0 ? 'kept' : 'gone'} ${id}`.padEnd(600, '-');
const KEYS = Array.from({ length: KEY_COUNT }, (_, id) => keyOf(id));

test.each([{ prefix: 'gone' }, { prefix: '' }])(
  'a cut anywhere in clearing $prefix, and in shrinking after it, keeps all or none',
  async ({ prefix }) => {
    const [original, folder] = [tempFolder(), tempFolder()];
    const first = openForTest(original, { capacity: '16MiB', background: false });
    await first.batch(KEYS.map((key) => ({ type: 'put', key, value: key.slice(0, 9) })));
    await first.close();
    const kept = KEYS.filter((key) => !key.startsWith(prefix));

    for (let cutAt = 1, wasCut = true; wasCut; cutAt++) {
      rmSync(folder, { recursive: true });
      cpSync(original, folder, { recursive: true });
      const host = new CrashingHost({ seed: cutAt, cutAt });
      let [victim, wasCleared] = [undefined, false];
      try {
        victim = openForTest(folder, { background: false }, host);
        await victim.clear({ prefix });
        wasCleared = true;
        await victim.close();
      } catch (error) {
        if (!host.isCut) throw error;
        await victim?.close().catch(() => {});
      }
      wasCut = host.isCut;

      const { store, core } = openWithCore(folder, { readOnly: true });
      const expected = wasCleared || store.stats().keys < KEY_COUNT ? kept : KEYS;
      expect(store.stats().keys, `cut ${cutAt}`).toBe(expected.length);
      expect(expected.every((key) => `${store.get(key)}` === key.slice(0, 9))).toBe(true);
      if (!wasCut) expect(core.index.entries.slotCount).toBe(kept.length);
      await store.close();
    }
    expect(statSync(join(folder, 'catalog.db')).size).toBeLessThan(2 ** 20);
  },
);
