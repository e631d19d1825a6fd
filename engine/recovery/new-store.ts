import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { FileMedium } from '../../devices/nand/file-medium.js';
import { ERASE_RECORD_BYTES, ImageLayout } from '../../devices/nand/image-layout.js';
import { rawCapacityBytes } from '../../devices/nand/part.js';
import { Store } from '../api/store.js';
import { Catalog } from '../catalog/catalog.js';
import type { Core } from '../store/core.js';
import { CATALOG, IMAGE } from '../store/files.js';
import { grow } from '../store/grow.js';
import { openCore } from '../store/open.js';
import { REFERENCE_BYTES } from '../store/placement.js';
import type { RawImage } from './raw-image.js';
import type { Remains } from './remains.js';
import type { SalvagedValue } from './salvage.js';

/** A larger value is copied as a stream. */
const MAX_BUFFERED_BYTES = 2 ** 20;
const GROWTH_FACTOR = 1.25;
/** Emulated faults rest while the salvaged values are written. */
const NO_FAULTS = { programFailureRate: 0, eraseFailureRate: 0, wearsOut: false };

/** The store that repair fills. It has the old one's identity, so that it can keep the disks. */
export class NewStore {
  readonly #core: Core;
  readonly #store: Store;
  readonly #remains: Remains;
  readonly #extents = new Map<number, Buffer>();

  constructor(host: Host, directory: string, remains: Remains, old: RawImage) {
    const { configuration } = remains;
    const { identity, part, faults } = configuration;
    new Catalog(host, join(directory, CATALOG), 'create', configuration).close();
    new FileMedium(join(directory, IMAGE), part, { mode: 'create', identity, host }).close();
    HostFile.using(host, join(directory, IMAGE), 'write', (file) => copyWear(old, file));
    this.#remains = remains;
    this.#core = openCore(host, directory, { background: false, faults: faults && NO_FAULTS });
    this.#store = new Store(this.#core);
  }

  async add(key: Buffer, value: SalvagedValue): Promise<void> {
    if ('arrayId' in value) {
      const row = this.#remains.extents?.get(value.arrayId);
      if (row) this.#extents.set(value.arrayId, row);
      this.#makeRoom(key, REFERENCE_BYTES);
      return this.#core.writer.refer(key, value.arrayId);
    }
    this.#makeRoom(key, value.sizeBytes);
    const chunks = value.chunks();
    if (value.sizeBytes > MAX_BUFFERED_BYTES) {
      return this.#store.putStream(key, chunks, { sync: false });
    }
    const whole = Symbol.iterator in chunks ? Buffer.concat([...chunks]) : await buffer(chunks);
    this.#core.writer.write([{ key, value: whole }]);
  }

  /** Saves the rows that describe the values. Closing then makes everything durable. */
  finish(): void {
    const { array, vectors = [] } = this.#remains;
    const { catalog } = this.#core.files;
    if (array) catalog.array.save(array, this.#extents, []);
    for (const [key, record] of vectors) {
      if (record !== undefined) catalog.vectors.save(key, JSON.stringify(record), []);
    }
  }

  async close(): Promise<void> {
    try {
      this.#core.log.drain();
    } finally {
      await this.#store.close();
    }
  }

  /** Keys that come back may need more than the old capacity, which may itself be unknown. */
  #makeRoom(key: Buffer, sizeBytes: number): void {
    const core = this.#core;
    const neededBytes = core.space.heldBytes + core.format.footprintBytes(key.length, sizeBytes);
    while (neededBytes > core.usableBytes) {
      grow(core, Math.ceil(GROWTH_FACTOR * rawCapacityBytes(core.ftl.nand.part)));
    }
  }
}

function copyWear(old: RawImage, file: HostFile): void {
  const layout = new ImageLayout(old.geometry);
  const record = Buffer.alloc(ERASE_RECORD_BYTES);
  for (let block = 0; block < old.geometry.blockCount; block++) {
    const count = old.eraseCount(block);
    record.writeUInt32LE(count);
    if (count > 0) file.write(record, record.length, layout.eraseRecordPosition(block));
  }
  file.sync();
}
