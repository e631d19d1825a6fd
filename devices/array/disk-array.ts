import { dirname } from 'node:path';
import { attempt, damagedFile, invalidArgument, WearwellError } from '../error.js';
import { HostFile, OWNER_ONLY } from '../host/host-file.js';
import type { Host, OpenMode } from '../host/host.js';
import { nodeHost } from '../host/node-host.js';
import { checkDiskHeader, DISK_HEADER_BYTES, diskHeader, type DiskLabel } from './disk-header.js';
import { allSettled, type Disks, type Transfer } from './disks.js';
import { StepMeter } from './step-meter.js';

export interface DiskArrayOptions {
  /** A `temporary` array's files are unlinked once open, so not even a kill leaves them behind. */
  readonly mode: OpenMode | 'temporary';
  readonly blockBytes: number;
  /** Up to 64 bytes, written at creation and required to match from then on. */
  readonly identity?: string;
  readonly meter?: StepMeter;
  /** @internal */
  readonly host?: Host;
}

const MAX_BLOCK_BYTES = 2 ** 30;

/**
 * Emulated parallel disks: one real file each, which may sit on a device of its own and grows as
 * blocks are written. Transfers overlap on Node's pool of I/O threads.
 */
export class DiskArray implements Disks {
  readonly diskCount: number;
  readonly blockBytes: number;
  readonly meter: StepMeter;
  readonly #files: HostFile[] = [];
  readonly #unsynced = new Set<HostFile>();
  readonly #running = new Set<Promise<void>>();
  #lastSync: Promise<void> = Promise.resolve();

  constructor(paths: readonly string[], options: DiskArrayOptions) {
    const { mode, blockBytes, identity = '', host = nodeHost } = options;
    if (!Number.isInteger(blockBytes) || blockBytes < 1 || blockBytes > MAX_BLOCK_BYTES) {
      throw invalidArgument(`a block is 1 to ${MAX_BLOCK_BYTES} bytes, not ${blockBytes}`);
    }
    this.diskCount = paths.length;
    this.blockBytes = blockBytes;
    this.meter = options.meter ?? new StepMeter(paths.length);
    if (this.meter.diskCount !== paths.length) {
      throw invalidArgument(
        `a meter of ${this.meter.diskCount} disks cannot count for ${paths.length}`,
      );
    }
    try {
      for (const [disk, path] of paths.entries()) {
        const label = { identity, disk, diskCount: paths.length, blockBytes };
        if (mode === 'create' || mode === 'temporary') this.#create(host, path, label, mode);
        else this.#open(host, path, label, mode);
      }
    } catch (error) {
      const made = mode === 'create' ? this.#files.map(({ path }) => path) : [];
      this.close();
      for (const path of made) attempt('tidy up', () => host.remove(path));
      throw error;
    }
  }

  /** Bytes handed to the host since opening. */
  get hostBytesWritten(): number {
    return this.#files.reduce((sum, file) => sum + file.bytesWritten, 0);
  }

  async read(step: readonly Transfer[]): Promise<void> {
    this.#count('read', step);
    await this.#track(
      step.map(({ disk, block, buffer }) =>
        this.#files[disk].readAsync(buffer, this.#offsetOf(block)),
      ),
    );
  }

  /** As `read`, but blocking, so the transfers run one after another. */
  readSync(step: readonly Transfer[]): void {
    this.#count('read', step);
    for (const { disk, block, buffer } of step) {
      this.#files[disk].read(buffer, buffer.length, this.#offsetOf(block));
    }
  }

  async write(step: readonly Transfer[]): Promise<void> {
    this.#count('write', step);
    await this.#track(
      step.map(async ({ disk, block, buffer }) => {
        await this.#files[disk].writeAsync(buffer, this.#offsetOf(block));
        this.#unsynced.add(this.#files[disk]);
      }),
    );
  }

  /** @internal Cuts each disk to this many blocks. */
  shrink(lengths: readonly number[]): void {
    for (const disk of this.#files.keys()) this.shrinkDisk(disk, lengths[disk]);
  }

  /** @internal */
  shrinkDisk(disk: number, blockCount: number): void {
    this.#files[disk].resize(this.#offsetOf(blockCount));
  }

  /** Makes the writes that have ended durable. Once one sync has failed, all later ones do. */
  sync(): Promise<void> {
    const files = [...this.#unsynced];
    this.#unsynced.clear();
    // A sync still under way may be the one that covers some of those writes.
    this.#lastSync = this.#track([this.#lastSync, ...files.map((file) => file.syncAsync())]);
    return this.#lastSync;
  }

  /** Resolves when no transfer or sync is running. Start none after it, if you mean to close. */
  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running);
  }

  /** The array must be idle: the host could give a descriptor in use to another file. */
  close(): void {
    this.#unsynced.clear();
    const file = this.#files.pop();
    try {
      file?.close();
    } finally {
      if (file) this.close();
    }
  }

  #count(direction: 'read' | 'write', step: readonly Transfer[]): void {
    if (this.#files.length === 0) throw new WearwellError('CLOSED', 'the disk array is closed');
    this.meter.count(this, direction, step);
  }

  #offsetOf(block: number): number {
    return DISK_HEADER_BYTES + block * this.blockBytes;
  }

  #track(work: readonly Promise<unknown>[]): Promise<void> {
    const all = allSettled(work).finally(() => this.#running.delete(all));
    this.#running.add(all);
    return all;
  }

  #create(host: Host, path: string, label: DiskLabel, mode: 'create' | 'temporary'): void {
    const file = new HostFile(host, path, 'create', mode === 'temporary' ? OWNER_ONLY : {});
    this.#files.push(file);
    if (mode === 'temporary') return attempt(`unlink ${path}`, () => host.remove(path));
    file.write(diskHeader(label), DISK_HEADER_BYTES, 0);
    file.sync();
    attempt(`sync the folder of ${path}`, () => host.syncDirectory(dirname(path)));
  }

  #open(host: Host, path: string, label: DiskLabel, mode: OpenMode): void {
    if (!attempt(`inspect ${path}`, () => host.status(path))) {
      throw damagedFile(
        path,
        `${path}, disk ${label.disk} of the array, is missing`,
        'put it back or link to it from there',
      );
    }
    const file = new HostFile(host, path, mode);
    this.#files.push(file);
    const header = Buffer.alloc(DISK_HEADER_BYTES);
    file.read(header, DISK_HEADER_BYTES, 0);
    checkDiskHeader(header, label, path);
  }
}
