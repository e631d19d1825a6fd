/** Stores on which a job has many spares or few, for tests and benchmarks of live moves. */

import fs from 'node:fs';
import { join } from 'node:path';
import { nodeHost } from '../../devices/host/node-host.js';
import { Random } from '../../devices/random.js';
import { Store } from '../../engine/api/store.js';
import { BodyWriter } from '../../engine/store/log/body-writer.js';
import { openCore } from '../../engine/store/open.js';

export const ROOMS = ['plenty', 'full part', 'full host'] as const;

export const lengthOf = (folder) =>
  fs.readdirSync(folder).reduce((sum, name) => sum + fs.statSync(join(folder, name)).size, 0);

function opened(folder, nand, host = nodeHost) {
  const options = { nand, cacheSize: 4 * nand.pageSizeBytes, compression: false };
  const core = openCore(host, folder, { ...options, background: false });
  return { core, store: new Store(core) };
}

/** Sixteen blobs of two blocks each, with some of every blob in each block. The caller closes it. */
export async function tangledStore(folder, room: (typeof ROOMS)[number], pagesPerBlock) {
  const disk = { freeBytes: 2 ** 40 };
  const host = { ...nodeHost, freeBytes: () => disk.freeBytes };
  const nand = { pageSizeBytes: 512, pagesPerBlock, blockCount: room === 'full part' ? 44 : 128 };
  const { store, core } = opened(folder, nand, host);
  const random = new Random(1);
  const blobBytes = 2 * pagesPerBlock * nand.pageSizeBytes;
  const turnBytes = blobBytes / 32;
  const blobs = Array.from({ length: 16 }, (_, at) => ({
    key: Buffer.from(`blob/${at}`),
    value: random.bytes(blobBytes),
    body: new BodyWriter(core.ftl, core.space),
  }));
  core.admission.openBodies = blobs.length;
  for (let start = 0; start < blobBytes; start += turnBytes) {
    for (const { key, value, body } of blobs) {
      core.writer.extendBody(body, { key }, value.subarray(start, start + turnBytes));
    }
  }
  for (const { key, body } of blobs)
    core.writer.finishBody(body, { key }, Buffer.alloc(0), blobBytes);
  core.admission.openBodies = 0;
  if (room === 'full host') {
    // A deleted value leaves a few vacant slots in the image.
    await store.put('filler', random.bytes(2.5 * blobBytes));
    await store.delete('filler');
    await store.flush();
    for (const block of core.flash.closedBlocks()) {
      if (core.flash.liveBytesIn(block) === 0) Array.from(core.flash.collect(block, Infinity));
    }
    disk.freeBytes = 2 ** 20;
    core.files.room.admit(disk.freeBytes, () => true);
  }
  await store.flush();
  return { store, core, values: new Map(blobs.map(({ key, value }) => [`${key}`, value])) };
}

/** Cold values on fresh blocks, and the rest of the part worn by hot ones. */
export async function unevenStore(folder) {
  const { store, core } = opened(folder, { pageSizeBytes: 256, pagesPerBlock: 16, blockCount: 64 });
  const random = new Random(1);
  const values = new Map();
  const put = (key) => {
    values.set(key, random.bytes(16 * 256));
    return store.put(key, values.get(key), { sync: false });
  };
  for (let key = 0; key < 12; key++) await put(`cold/${key}`);
  for (let write = 0; write < 500; write++) await put(`hot/${write % 16}`);
  await store.flush();
  return { store, core, values };
}

/** The erasures so far, and those that blocks with nothing live still owe. Erasing one early adds nothing. */
export function erasuresOwed({ flash }) {
  const isDead = (block) =>
    flash.needsErasing(block) || (flash.isMovable(block) && flash.liveBytesIn(block) === 0);
  return flash.counts.erasures + [...flash.eraseCounts.keys()].filter(isDead).length;
}

/** Uploads whose chunks arrive in turn, as they do from clients on a network. */
export function uploadTogether(store, values: Map<string, Buffer>) {
  async function* chunksOf(value) {
    for (let start = 0; start < value.length; start += 65_536) {
      await new Promise(setImmediate);
      yield value.subarray(start, start + 65_536);
    }
  }
  return Promise.all([...values].map(([key, value]) => store.putStream(key, chunksOf(value))));
}

/** The device's time to read a value. */
export function microsToRead(store, key) {
  const startMicros = store.stats().simulatedMicros;
  store.get(key);
  return store.stats().simulatedMicros - startMicros;
}
