import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { MoveLedger } from '../../engine/jobs/moves.js';
import { tempFolder } from '../support/folders.js';
import { openForTest, openWithCore, tiny } from '../support/stores.js';

test.each([13, 14, 15, 16])(
  'a crash after a move that leaves the newest block in place loses nothing: %i pages',
  async (pageCount) => {
    const [folder, crashed] = [tempFolder(), tempFolder()];
    const { store, core } = openWithCore(folder, tiny(256, 4, 30));
    const value = new Random(1).bytes(256 * pageCount);
    await store.put('key', value);
    const { map, mover, parts } = core.ftl;
    for (const { block } of parts.streams.open) parts.streams.closeBlock(block);
    const { writtenAt } = parts.blocks;
    const blocks = parts.blocks.closed().sort((a, b) => writtenAt[a] - writtenAt[b]);
    const groups = blocks.map((block) => map.pagesIn(block));
    [groups[0][0], groups[1][0]] = [groups[1][0], groups[0][0]];
    const context = { signal: new AbortController().signal, pause: async () => {} };
    const plan = mover.plan({ blocks, groups, labels: 'fixed' }, { strategy: 'cycles' });
    expect(await new MoveLedger(core.flash, context).run(plan)).toBe(true);
    fs.cpSync(folder, crashed, { recursive: true });
    expect(openForTest(crashed).get('key')).toEqual(value);
  },
);
