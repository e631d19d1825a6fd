import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Host } from '../../devices/host/host.js';
import { createWornImage } from '../../devices/nand/image/salvaged-wear.js';
import { Catalog } from '../catalog/catalog.js';
import { CATALOG, IMAGE } from '../store/files.js';
import { openCore, type StoreAccess } from '../store/open.js';
import type { SalvagedValue } from './salvage.js';
import type { SalvagedMetadata } from './salvaged-metadata.js';

/** A larger value is copied as a stream. */
const MAX_BUFFERED_BYTES = 2 ** 20;
/** Emulated faults rest while the salvaged values are written. */
const NO_FAULTS = { programFailureRate: 0, eraseFailureRate: 0, wearsOut: false };

/** The store that repair fills. It has the old one's identity, so that it can keep the disks. */
export class NewStore {
  readonly #store: StoreAccess;
  readonly #host: Host;
  readonly #catalogPath: string;
  readonly #metadata: SalvagedMetadata;
  readonly #extents = new Map<number, Buffer>();

  constructor(host: Host, directory: string, metadata: SalvagedMetadata, eraseCounts: Uint32Array) {
    const { configuration } = metadata;
    const { identity, part, faults } = configuration;
    new Catalog(host, join(directory, CATALOG), 'create', configuration).close();
    createWornImage(join(directory, IMAGE), { host, identity, shape: part }, eraseCounts);
    this.#metadata = metadata;
    this.#host = host;
    this.#catalogPath = join(directory, CATALOG);
    this.#store = openCore(host, directory, {
      background: false,
      faults: faults && NO_FAULTS,
      // Keys that come back may need more than the old capacity, which may itself be unknown.
      maxCapacity: Infinity,
    });
  }

  async add(key: Buffer, value: SalvagedValue, expiresAt?: number): Promise<void> {
    const { values } = this.#store;
    if ('arrayId' in value) {
      const row = this.#metadata.extents?.get(value.arrayId);
      if (row) this.#extents.set(value.arrayId, row);
      return values.refer(key, value.arrayId, expiresAt);
    }
    const chunks = value.chunks();
    if (value.sizeBytes <= MAX_BUFFERED_BYTES) {
      return values.put(
        key,
        Symbol.iterator in chunks ? Buffer.concat([...chunks]) : await buffer(chunks),
        expiresAt,
      );
    }
    const sink = values.create(key, 'flash', expiresAt);
    for await (const chunk of chunks) await sink.write(chunk);
    await sink.finish();
  }

  /** Closes the store, and then adds to its catalog the rows that describe the values. */
  async finish(): Promise<void> {
    const { array, vectors = [] } = this.#metadata;
    await this.close();
    const catalog = new Catalog(this.#host, this.#catalogPath, 'write');
    try {
      if (array) catalog.array.save(array, this.#extents, []);
      for (const [key, record] of vectors) {
        if (record !== undefined) catalog.vectors.save(key, JSON.stringify(record), []);
      }
    } finally {
      catalog.close();
    }
  }

  close(): Promise<void> {
    return this.#store.values.close();
  }
}
