import createDebug from 'debug';
import { runPausing } from '../../devices/steps.js';
import { nextTurn } from '../../devices/timers.js';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import type { PageLog } from '../../ftl/page-log.js';
import type { Size } from '../schema/size.js';
import type { Admission } from './admission.js';
import { keyOf } from './arguments.js';
import { ArrayShrinker } from './array/shrinker.js';
import { ArraySink } from './array/sink.js';
import type { Capacity } from './capacity.js';
import { CatalogShrinker } from './catalog-shrinker.js';
import type { Committer } from './committer.js';
import type { Compressor } from './compression/compressor.js';
import type { StoreFiles } from './files.js';
import { checkFit } from './fit.js';
import { canShrinkIndex, shrinkIndex } from './index-shrinker.js';
import type { KeyHeat } from './key-heat.js';
import type { Lifecycle } from './lifecycle.js';
import type { RecordFormat } from './log/format.js';
import type { PageSpace } from './log/page-space.js';
import { Notes } from './notes.js';
import { openValue, type OpenValue } from './open-value.js';
import type { Settings } from './options.js';
import type { Tier } from './placement.js';
import type { ReadParts } from './read-parts.js';
import type { Statistics } from './stats.js';
import { FlashSink, type ValueSink } from './value-sink.js';
import type { DiskPlaces, Values } from './values.js';
import { Snapshot } from './view.js';
import type { Writer } from './writer.js';

const debug = createDebug('wearwell:store');

interface Parts extends ReadParts {
  readonly heat: KeyHeat;
  readonly settings: Pick<Settings, 'spaceFactor'>;
  readonly lifecycle: Lifecycle;
  readonly ftl: PageLog;
  readonly flash: FlashMaintenance;
  readonly files: StoreFiles;
  readonly format: RecordFormat;
  readonly space: PageSpace;
  readonly capacity: Capacity;
  readonly compressor: Compressor;
  readonly admission: Admission;
  readonly writer: Writer;
  readonly committer: Committer;
  readonly statistics: Statistics;
}

/** `Values` of an open store. The interface has the contracts. */
export class StoredValues implements Values {
  readonly notes: Notes;
  readonly jobRecords: Values['jobRecords'];
  readonly #parts: Parts;
  readonly #arrayShrinker: ArrayShrinker;
  readonly #catalogShrinker: CatalogShrinker;
  #closing: Promise<void> | undefined;

  constructor(parts: Parts) {
    const { files, index, committer, ftl } = parts;
    const { vectors, jobs } = files.catalog;
    const { spaceFactor } = parts.settings;
    this.#parts = parts;
    this.#arrayShrinker = new ArrayShrinker(parts.array, files.host, spaceFactor);
    this.#catalogShrinker = new CatalogShrinker(parts, spaceFactor);
    this.notes = new Notes(vectors, index, committer);
    this.jobRecords = {
      load: () => jobs.load(),
      save: (id, json, expiredIds) => ftl.guard(() => jobs.save(id, json, expiredIds)),
    };
  }

  get isReadOnly(): boolean {
    return this.#parts.lifecycle.isReadOnly;
  }

  get userBytes(): number {
    return this.#parts.writer.userBytes;
  }

  get unsyncedBytes(): number {
    const { ftl } = this.#parts;
    return ftl.unsyncedPages * ftl.part.pageSizeBytes;
  }

  get disks(): DiskPlaces {
    const { files, array } = this.#parts;
    return {
      host: files.host,
      identity: files.catalog.configuration.identity,
      paths: array.paths,
      exist: array.existing !== undefined,
      create: () => void array.open(),
    };
  }

  checkOpen(): void {
    this.#parts.lifecycle.checkOpen();
  }

  checkWritable(): void {
    this.#parts.lifecycle.checkWritable();
  }

  open(key: string): OpenValue {
    this.#parts.expiry.reapToRead();
    return openValue(this.#parts, key);
  }

  snapshot(): Snapshot {
    return new Snapshot(this.#parts);
  }

  create(key: Buffer, tier: Tier, expiresAt?: number): ValueSink {
    this.checkWritable();
    return tier === 'array'
      ? new ArraySink(this.#parts, { key, expiresAt })
      : new FlashSink(this.#parts, { key, expiresAt });
  }

  put(key: Uint8Array, value: Uint8Array, expiresAt?: number): void {
    this.#parts.writer.write([{ key, value, expiresAt }]);
  }

  refer(key: Uint8Array, arrayId: number, expiresAt?: number): void {
    this.#parts.writer.refer({ key, expiresAt }, arrayId);
  }

  checkFits(key: string, sizeBytes: number): void {
    const { capacity, index, statistics } = this.#parts;
    if (capacity.canGrowByItself || this.#parts.eviction) return;
    const bytes = keyOf(key);
    checkFit(
      statistics.stats(),
      {
        name: `the key ${JSON.stringify(key)}`,
        keyBytes: bytes.length,
        sizeBytes,
        replacedBytes: index.placementOf(bytes)?.sizeBytes,
      },
      { growTo: (size) => `grow the store to ${size}`, useArray: 'choose the array tier' },
    );
  }

  grow(capacity: Size): void {
    this.#parts.capacity.grow(capacity);
  }

  dropExpired(): void {
    this.#parts.expiry.reap();
  }

  commit(): Promise<void> {
    return this.#parts.committer.commit();
  }

  get isOversized(): boolean {
    if (this.#catalogShrinker.isOversized || this.#arrayShrinker.isOversized) return true;
    return canShrinkIndex(this.#parts);
  }

  async shrink(pause: () => Promise<void>): Promise<void> {
    await this.#arrayShrinker.shrink({ pause, isClosing: false });
    await shrinkIndex(this.#parts, pause);
    await this.#catalogShrinker.shrink(pause);
    this.#parts.files.room?.trim();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { lifecycle, committer, ftl, array, files } = this.#parts;
    lifecycle.beginClosing();
    committer.stop();
    try {
      this.#parts.expiry.reap();
      await this.commit();
      if (!lifecycle.isReadOnly) await this.#shrinkToClose();
      ftl.close();
      files.room?.trim();
    } finally {
      await array.idle();
      try {
        array.close();
      } finally {
        files.close();
      }
    }
  }

  async #shrinkToClose(): Promise<void> {
    const { flash } = this.#parts;
    if (flash.spareBlocks < 0) return;
    // Every write is durable by now, so a disk that cannot be shortened is no reason to fail.
    await this.#arrayShrinker
      .shrink({ pause: nextTurn, isClosing: true })
      .catch((error: unknown) => debug('cannot shorten the disks: %s', error));
    // The next opening sizes the index by its slots, and not by its keys.
    await shrinkIndex(this.#parts, nextTurn);
    await this.#catalogShrinker.shrink(nextTurn);
    if (!flash.isOversized) return;
    await runPausing(flash.shrink(flash.part.pagesPerBlock), nextTurn);
    // On a full disk, only now may there be room to rewrite the catalog.
    await this.#catalogShrinker.shrink(nextTurn);
  }
}
