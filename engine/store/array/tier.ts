import { isAbsolute, resolve } from 'node:path';
import { DiskArray } from '../../../devices/array/disk-array.js';
import type { Disks } from '../../../devices/array/disks.js';
import { DEFAULT_DISK_COUNT } from '../../../devices/array/step-meter.js';
import { attempt, invalidArgument, WearwellError } from '../../../devices/error.js';
import type { PageLog } from '../../../ftl/page-log.js';
import type { ArrayRecord } from '../../catalog/array.js';
import { BlockSpace } from '../../io/allocation.js';
import type { Committer } from '../committer.js';
import type { StoreFiles } from '../files.js';
import type { KeyIndex } from '../index/key-index.js';
import type { Lifecycle } from '../lifecycle.js';
import { MAX_ARRAY_ID } from '../placement.js';
import { createDisks, type DiskChoice, diskPaths, type DiskSite } from './disk-files.js';
import { claimDisks } from './disk-owner.js';
import { Extents } from './extents.js';

const BLOCK_BYTES = 256 * 1024;

interface Parts {
  readonly lifecycle: Lifecycle;
  readonly files: StoreFiles;
  readonly ftl: PageLog;
  readonly index: Pick<KeyIndex, 'arrayIds'>;
  readonly committer: Committer;
}

/** The open array. `disks` refuses new steps once the store is closed. */
export interface OpenArray {
  readonly device: DiskArray;
  readonly disks: Disks;
  readonly paths: readonly string[];
  readonly space: BlockSpace;
}

interface HeldValue {
  extents: Extents;
  /** Counts the index or a snapshot as one, and each reader. */
  holders: number;
  /** Streams and open values. They have the addresses of the blocks, which must stay put. */
  readers: number;
}

/**
 * The values on the disk array. A value's blocks are synced, then its extents saved in SQLite, and
 * only then does a record in the log give it a key. Its blocks are reused only when the record that
 * took the key away is durable. Extents that no key refers to are dropped on opening.
 */
export class ArrayTier {
  readonly #parts: Parts;
  readonly #site: DiskSite;
  readonly #choice: DiskChoice | undefined;
  #record: ArrayRecord | undefined;
  #array: OpenArray | undefined;
  readonly #values = new Map<number, HeldValue>();
  #retired: Extents[] = [];
  #staleIds: number[] = [];
  #earlierHostBytes = 0;

  /** Opens the disks, if there are any, and writes nothing. The index must have been recovered. */
  constructor(parts: Parts, choice: DiskChoice | undefined) {
    const { host, directory, catalog } = parts.files;
    this.#parts = parts;
    this.#choice = choice;
    this.#site = { host, directory, identity: catalog.configuration.identity };
    const record = catalog.array.loadRecord();
    // Such an id would be given out again, and its key would then read another key's value.
    if ([...parts.index.arrayIds].some((id) => id >= (record?.nextId ?? 0))) {
      throw new WearwellError('CORRUPT', 'the flash refers to array values newer than the catalog');
    }
    if (!record) return;
    this.#record = { ...record, paths: this.#pathsNow(record.paths, choice) };
    this.#earlierHostBytes = record.hostBytes;
    const { paths, blockBytes } = this.#record;
    for (const [id, bytes] of catalog.array.loadExtents()) {
      if (!parts.index.arrayIds.has(id)) this.#staleIds.push(id);
      else if (bytes)
        this.#values.set(id, {
          extents: Extents.decode(bytes, paths.length, blockBytes),
          holders: 1,
          readers: 0,
        });
    }
    const mode = parts.lifecycle.isReadOnly ? 'read' : 'write';
    this.#adopt(new DiskArray(this.paths, { ...this.#site, mode, blockBytes }));
  }

  /** Where the disks are, or will be when they are first needed. */
  get paths(): string[] {
    const disks = this.#choice ?? DEFAULT_DISK_COUNT;
    const paths = this.#record?.paths ?? diskPaths(this.#site, disks);
    return paths.map((path) => resolve(this.#site.directory, path));
  }

  get existing(): OpenArray | undefined {
    return this.#array;
  }

  get totals(): { valuesEver: number; userBytes: number; hostBytes: number } {
    const hostBytes = this.#earlierHostBytes + (this.#array?.device.hostBytesWritten ?? 0);
    return {
      valuesEver: this.#record?.nextId ?? 0,
      userBytes: this.#record?.userBytes ?? 0,
      hostBytes,
    };
  }

  /** For a writer that has just opened: claims its disks, and makes them or notes where they moved. */
  settle(): void {
    this.#claim();
    if (this.#choice === undefined && this.#staleIds.length === 0) return;
    if (this.#array) this.#save(new Map());
    else this.open();
  }

  checkOpen(): void {
    this.#parts.lifecycle.checkOpen();
  }

  /** Makes the array if there is none. */
  open(): OpenArray {
    if (this.#array) return this.#array;
    const disks = this.#choice ?? DEFAULT_DISK_COUNT;
    const paths = diskPaths(this.#site, disks);
    const device = attempt('create the disk array', () =>
      createDisks(this.#site, this.paths, BLOCK_BYTES),
    );
    this.#record = { paths, blockBytes: BLOCK_BYTES, nextId: 0, userBytes: 0, hostBytes: 0 };
    const array = this.#adopt(device);
    this.#claim();
    this.#save(new Map());
    return array;
  }

  /** Zero for a value whose extents are lost. */
  sizeOf(id: number): number {
    return this.#values.get(id)?.extents.sizeBytes ?? 0;
  }

  extentsOf(id: number): Extents {
    const value = this.#values.get(id);
    if (value) return value.extents;
    throw new WearwellError('CORRUPT', `the catalog has lost the extents of array value ${id}`);
  }

  /** Saves the extents of a value whose blocks are durable. The caller is its first holder. */
  add(extents: Extents): number {
    this.open();
    const { nextId: id = 0, userBytes = 0 } = this.#record ?? {};
    if (id > MAX_ARRAY_ID) throw new WearwellError('FULL', 'the array has run out of value ids');
    this.#save(new Map([[id, extents.encode()]]), {
      nextId: id + 1,
      userBytes: userBytes + extents.sizeBytes,
    });
    this.#values.set(id, { extents, holders: 1, readers: 0 });
    return id;
  }

  /** Keeps a value readable, whatever becomes of its key, until the function returned is called. */
  pin(id: number): () => void {
    const value = this.#values.get(id);
    if (!value) return () => {};
    value.holders++;
    value.readers++;
    return () => {
      value.readers--;
      this.release(id);
    };
  }

  /** By id, every value that a key, a snapshot or a reader holds. */
  get held(): ReadonlyMap<number, Readonly<HeldValue>> {
    return this.#values;
  }

  /** The blocks that the next `reclaim` will free. */
  get retiredBlockCount(): number {
    return this.#retired.reduce((sum, extents) => sum + extents.blockCount, 0);
  }

  /** Durably gives values new extents, whose blocks must be durable. The caller frees the old ones. */
  relocate(moved: ReadonlyMap<number, Extents>): void {
    this.#save(new Map([...moved].map(([id, extents]) => [id, extents.encode()])));
    for (const [id, extents] of moved) {
      const value = this.#values.get(id);
      if (value) value.extents = extents;
    }
  }

  /** Deletes the catalog's rows for values that are gone. */
  dropStaleRows(): void {
    if (this.#staleIds.length > 0) this.#save(new Map());
  }

  release(id: number): void {
    const value = this.#values.get(id);
    if (!value || --value.holders > 0) return;
    this.#values.delete(id);
    this.#retired.push(value.extents);
    this.#staleIds.push(id);
  }

  /** Frees the blocks of released values, after a commit: until then a crash could revive them. */
  async reclaim(): Promise<void> {
    const retired = this.#retired;
    if (retired.length === 0) return;
    this.#retired = [];
    await this.#parts.committer.commit();
    for (const extents of retired) this.free(extents);
  }

  /** For blocks that no key can ever refer to again. */
  free(extents: Extents): void {
    for (const address of extents.blocks().reverse()) this.#array?.space.free(address);
  }

  /** Waits for transfers under way. The store must be marked closed. */
  async idle(): Promise<void> {
    await this.#array?.device.idle();
  }

  close(): void {
    this.#array?.device.close();
  }

  /** Disks in the store's folder are copied with it, so only the others need an owner. */
  #claim(): void {
    const outside = this.#record?.paths.filter(isAbsolute) ?? [];
    if (outside.length > 0) attempt('claim the disks', () => claimDisks(this.#site, outside));
  }

  #adopt(device: DiskArray): OpenArray {
    const { diskCount, blockBytes, meter } = device;
    const ifOpen = async (work: () => Promise<void>): Promise<void> => {
      this.checkOpen();
      await work();
    };
    const disks: Disks = {
      diskCount,
      blockBytes,
      meter,
      read: (step) => ifOpen(() => device.read(step)),
      write: (step) => ifOpen(() => device.write(step)),
    };
    const used = [...this.#values.values()].flatMap(({ extents }) => extents.blocks());
    return (this.#array = {
      device,
      disks,
      paths: this.paths,
      space: new BlockSpace(diskCount, used),
    });
  }

  /** Paths given on opening say where the disks are now; the files' headers are the check. */
  #pathsNow(stored: string[], choice: DiskChoice | undefined): string[] {
    if (typeof choice !== 'object') return stored;
    if (choice.length === stored.length) return diskPaths(this.#site, choice);
    throw invalidArgument(`the store has ${stored.length} disks, and ${choice.length} were named`);
  }

  #save(added: ReadonlyMap<number, Buffer>, change: Partial<ArrayRecord> = {}): void {
    const { ftl, files } = this.#parts;
    if (!this.#record) return;
    const record = { ...this.#record, ...change, hostBytes: this.totals.hostBytes };
    // A row may go only when the record that took its key away is durable.
    if (this.#staleIds.length > 0) ftl.sync();
    ftl.guard(() => files.catalog.array.save(record, added, this.#staleIds));
    this.#record = record;
    this.#staleIds = [];
  }
}
