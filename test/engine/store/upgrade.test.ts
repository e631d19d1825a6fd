import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { nodeHost } from '../../../devices/host/node-host.js';
import { FileMedium, Nand, nandPart } from '../../../devices/index.js';
import { repair } from '../../../engine/index.js';
import { WRITES } from '../../fixtures/cut-move-store.js';
import { SAMPLE } from '../../fixtures/sample-store.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf, replayable } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';
import { Model, sameEntries } from '../../support/model.js';
import { openForTest } from '../../support/stores.js';

/** Stops like a killed process: all that it wrote stays, synced or not. */
class KilledHost extends CrashingHost {
  override cutPower() {
    this.isCut = true;
  }
}

/** Each stops the host at one operation, or one write, counted from 1. */
const MISHAPS: Record<string, (at: number) => CrashingHost> = {
  'a power cut': (at) => new CrashingHost({ seed: at, cutAt: at }),
  'a kill': (at) => new KilledHost({ cutAt: at }),
  'a full disk': (at) => {
    const host = new CrashingHost();
    host.failAt('write', at, 'ENOSPC');
    return host;
  },
};

const CONTENTS = { 'format-1': SAMPLE, 'format-1-mid-move': WRITES };
type Fixture = keyof typeof CONTENTS;

function copyOf(fixture: Fixture) {
  const folder = tempFolder();
  fs.cpSync(new URL(`../../fixtures/stores/${fixture}`, import.meta.url), folder, {
    recursive: true,
  });
  return folder;
}

const modelOf = (fixture: Fixture) =>
  new Model(CONTENTS[fixture].map(([key, value]) => [Buffer.from(key), value]));

/** Asserts that a reader finds the model and changes nothing. Returns the store's totals. */
async function readWhole(folder: string, model: Model) {
  const before = folderState(folder);
  const store = openForTest(folder, { readOnly: true });
  assert(sameEntries(store.entries(), model.entries()));
  assert((await store.check()).ok);
  const totals = { ...store.stats(), eraseCounts: store.wearProfile().eraseCounts };
  await store.close();
  assert.deepEqual(folderState(folder), before);
  return totals;
}

/** Opens to write and closes. Returns the code of the failure, if any. */
const upgrade = (folder: string, host = nodeHost) =>
  codeOf(() => openForTest(folder, { background: false }, host).close());

/** Kills an upgrade at the first operation after which `isThere` holds. */
async function killedWhen(fixture: Fixture, isThere: (folder: string) => boolean) {
  for (let cutAt = 1; ; cutAt++) {
    const folder = copyOf(fixture);
    assert(await upgrade(folder, new KilledHost({ cutAt })), 'the upgrade never got there');
    if (isThere(folder)) return folder;
  }
}

const sizeOf = (path: string) => fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0;
const formatOf = (image: string) => fs.readFileSync(image).readUInt32LE(16);
const isCopying = (folder: string) => sizeOf(join(folder, 'flash.img.upgrade')) > 0;

function askCatalog(folder: string, sql: string) {
  const database = new Database(join(folder, 'catalog.db'), { readonly: true });
  const answer = database.prepare(sql).pluck().get();
  database.close();
  return answer;
}

/** How many blocks of the mid-move fixture begin with a coded page that has not been erased. */
function blocksOfSums(folder: string) {
  const image = fs.readFileSync(join(folder, 'flash.img'));
  return Array.from({ length: 20 }).filter((_, block) => {
    const tagAt = 8192 + 4096 * block + 256;
    const stamp = image.readUInt32LE(4100 + 8 * block);
    return image.readInt32LE(tagAt) === -1 && image.readUInt32LE(tagAt + 64) === stamp && stamp > 0;
  }).length;
}

describe('a store of format 1', () => {
  test('is read through a coded move, and then keeps its data, wear and totals', async () => {
    const [folder, model] = [copyOf('format-1-mid-move'), modelOf('format-1-mid-move')];
    const moves = "SELECT count(*) FROM checkpoint_rows WHERE series = 'move'";
    expect(askCatalog(folder, moves)).toBe(1);
    expect(blocksOfSums(folder)).toBeGreaterThan(0);
    const before = await readWhole(folder, model);
    const store = openForTest(folder);
    expect(store.stats().bytesWritten.user).toBe(before.bytesWritten.user);
    expect(store.stats().bytesWritten.flash).toBeGreaterThanOrEqual(before.bytesWritten.flash);
    model.put('new', 'value');
    await store.put('new', 'value');
    const backup = tempFolder();
    await store.backup(backup);
    await store.close();
    await readWhole(backup, model);
    const { eraseCounts } = await readWhole(folder, model);
    expect(eraseCounts.every((count, block) => count >= before.eraseCounts[block])).toBe(true);
    expect(askCatalog(folder, moves)).toBe(0);
  });

  test.each([
    ['format-1-mid-move', 'a power cut', 1],
    ['format-1', 'a kill', 5],
    ['format-1', 'a full disk', 5],
  ] as const)(
    '%s survives %s in its upgrade, and a cut in the next',
    async (fixture, mishap, stride) => {
      const model = modelOf(fixture);
      // It goes on past the rename, into the first checkpoint.
      for (let at = 1, lateStops = 0; lateStops < 6; at += stride) {
        await replayable(`stopped at ${at}`, async () => {
          const folder = copyOf(fixture);
          await upgrade(folder, MISHAPS[mishap](at));
          if (formatOf(join(folder, 'flash.img')) === 2) lateStops += stride;
          // This is what makes the older release refuse the store.
          if (isCopying(folder)) assert.equal(askCatalog(folder, 'PRAGMA user_version'), 2);
          await readWhole(folder, model);
          await upgrade(folder, MISHAPS['a power cut'](1 + ((7 * at) % 25)));
          const store = openForTest(folder, { background: false });
          assert(sameEntries(store.entries(), model.entries()));
          await store.close();
          assert(!isCopying(folder));
        });
      }
    },
  );

  test('has its folder synced when a kill left the rename unsynced', async () => {
    const folder = await killedWhen('format-1', (at) => formatOf(join(at, 'flash.img')) === 2);
    const synced: string[] = [];
    await upgrade(folder, { ...nodeHost, syncDirectory: (path) => void synced.push(path) });
    expect(synced).toContain(fs.realpathSync(folder));
  });

  test('needs no repair when half upgraded, and is rebuilt at its size without a catalog', async () => {
    const folder = await killedWhen('format-1-mid-move', isCopying);
    expect(await repair(folder)).toMatchObject({ action: 'none' });
    const other = await killedWhen('format-1', isCopying);
    fs.rmSync(join(other, 'catalog.db'));
    await repair(other);
    const store = openForTest(other);
    expect(store.stats().nand.blockCount).toBe(24);
    expect(store.get('blob')).toEqual(modelOf('format-1').get('blob'));
  });

  test('is rebuilt when half upgraded and without its old header', async () => {
    const folder = await killedWhen('format-1', isCopying);
    fs.writeFileSync(join(folder, 'flash.img'), Buffer.alloc(72), { flag: 'r+' });
    expect(await repair(folder)).toMatchObject({ action: 'rebuild', lost: [] });
    expect(sameEntries(openForTest(folder).entries(), modelOf('format-1').entries())).toBe(true);
  });

  test('leaves an image that is a link where the link points', async () => {
    const [folder, target] = [copyOf('format-1'), join(tempFolder(), 'elsewhere.img')];
    fs.renameSync(join(folder, 'flash.img'), target);
    fs.symlinkSync(target, join(folder, 'flash.img'));
    await upgrade(folder);
    expect(fs.readlinkSync(join(folder, 'flash.img'))).toBe(target);
    expect(formatOf(target)).toBe(2);
    await readWhole(folder, modelOf('format-1'));
  });
});

describe('a bare image of format 1', () => {
  // Blocks of 512 KiB, so that the upgrade takes several steps.
  const part = nandPart({ pageSizeBytes: 65536, pagesPerBlock: 8, blockCount: 12 });
  const PROGRAMMED = [2, 0, 1, 3, 1, 1, 0, 2, 1, 3, 1, 0];
  const STRIDE_BYTES = part.pageSizeBytes + part.spareSizeBytes + 4;
  const SLOT_BYTES = 4096 * Math.ceil((8 * STRIDE_BYTES) / 4096);
  const wearOf = (block: number) => block % 2;

  /** Written from the description of the format. Blocks that were never erased share a stamp. */
  function oldImage() {
    const path = join(tempFolder(), 'image');
    const start = Buffer.alloc(8192);
    start.write('WEARWELL NAND\n');
    [1, part.pageSizeBytes, part.spareSizeBytes, 8].forEach((field, index) =>
      start.writeUInt32LE(field, 16 + 4 * index),
    );
    start.writeUInt32LE(crc32(start.subarray(0, 68)), 68);
    const file = fs.openSync(path, 'w');
    PROGRAMMED.forEach((pages, block) => {
      const stamp = wearOf(block) * (100 + block);
      start.writeUInt32LE(stamp, start.writeUInt32LE(wearOf(block), 4096 + 8 * block));
      for (let index = 0; index < pages; index++) {
        const page = Buffer.alloc(STRIDE_BYTES, 8 * block + index);
        page.writeUInt32LE(stamp || 1, STRIDE_BYTES - 4);
        fs.writeSync(file, page, 0, page.length, 8192 + block * SLOT_BYTES + index * STRIDE_BYTES);
      }
    });
    fs.writeSync(file, start, 0, start.length, 0);
    fs.ftruncateSync(file, 8192 + part.blockCount * SLOT_BYTES);
    fs.closeSync(file);
    return path;
  }

  const upgradeImage = (path: string, host = nodeHost) =>
    codeOf(() => new FileMedium(path, part, { mode: 'write', host }).close());

  function assertWhole(path: string, mode: 'read' | 'write') {
    const nand = new Nand(part, new FileMedium(path, part, { mode }));
    PROGRAMMED.forEach((pages, block) => {
      assert.equal(nand.eraseCounts[block], wearOf(block));
      for (let index = 0; index < 4; index++) {
        const byte = index < pages ? 8 * block + index : 0xff;
        assert(Buffer.alloc(part.pageSizeBytes, byte).equals(nand.read(8 * block + index).data));
      }
    });
    nand.close();
  }

  test.each([
    ['a power cut', 1],
    ['a kill', 3],
    ['a full disk', 4],
  ])('survives %s in its upgrade, and a cut in the next', async (name, stride) => {
    let at = 1;
    for (let isStopped = true; isStopped; at += stride) {
      await replayable(`stopped at ${at}`, async () => {
        const path = oldImage();
        isStopped = (await upgradeImage(path, MISHAPS[name](at))) !== undefined;
        assertWhole(path, 'read');
        await upgradeImage(path, MISHAPS['a power cut'](1 + (at % 11)));
        assertWhole(path, 'write');
        fs.rmSync(path);
      });
    }
    expect(at).toBeGreaterThan(20);
  });

  test('is upgraded without writing the blank ends of its blocks', async () => {
    let written = 0;
    const write: typeof nodeHost.write = (file, source, at, bytes, position) => {
      written += bytes;
      return nodeHost.write(file, source, at, bytes, position);
    };
    expect(await upgradeImage(oldImage(), { ...nodeHost, write })).toBeUndefined();
    const { size: headerBytes } = fs.statSync(blankImage());
    const pageBytes = PROGRAMMED.reduce((sum, pages) => sum + pages) * STRIDE_BYTES;
    expect(written - headerBytes - pageBytes).toBeLessThan(SLOT_BYTES);
  });

  function blankImage() {
    const path = join(tempFolder(), 'image');
    new FileMedium(path, part, { mode: 'create' }).close();
    return path;
  }
});
