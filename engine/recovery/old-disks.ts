import { basename, dirname, join, resolve } from 'node:path';
import {
  checkDiskHeader,
  DISK_HEADER_BYTES,
  diskHeader,
  type DiskLabel,
} from '../../devices/array/disk-header.js';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { privateCopy } from '../catalog/private-copy.js';
import { Extents } from '../store/array/extents.js';
import { unlessDamaged } from './damage.js';
import type { SalvagedMetadata } from './salvaged-metadata.js';

/** The array's files, each read by itself, so that a bad one costs only the values that touch it. */
export class OldDisks {
  readonly paths: string[];
  readonly #standInFolders: string[] = [];
  readonly #host: Host;
  readonly #metadata: SalvagedMetadata;

  constructor(host: Host, directory: string, metadata: SalvagedMetadata) {
    this.#host = host;
    this.#metadata = metadata;
    this.paths = metadata.array?.paths.map((path) => resolve(directory, path)) ?? [];
  }

  /** The disks that are missing, or whose headers are not their own. */
  unusable(): number[] {
    return [...this.paths.keys()].filter(
      (disk) =>
        !this.#verify(disk, 0, DISK_HEADER_BYTES, (header) =>
          checkDiskHeader(header, this.#label(disk), this.paths[disk]),
        ),
    );
  }

  /** Whether the value's row is whole and every block matches its checksum there. */
  holds(id: number): boolean {
    const { array, extents: rows } = this.#metadata;
    const row = rows?.get(id);
    if (!array || !row) return false;
    const extents = Extents.decode(row, this.paths.length, array.blockBytes);
    return extents
      .blocks()
      .every(({ disk, block, bytes }, index) =>
        this.#verify(disk, DISK_HEADER_BYTES + block * array.blockBytes, bytes, (contents) =>
          extents.verify(index, contents, this.paths),
        ),
      );
  }

  /** Gives a disk its header, after copying to `keptPath` the file that was there, if any. */
  relabel(disk: number, keptPath: string): void {
    const host = this.#host;
    const path = this.paths[disk];
    if (host.status(path)) {
      host.copy(path, keptPath);
      HostFile.using(this.#host, keptPath, 'write', (file) => file.sync());
      host.syncDirectory(dirname(keptPath));
    }
    this.#writeHeader(disk, path);
  }

  /** For a dry run: puts in the disk's place a temporary file as `relabel` would leave it. */
  standIn(disk: number): void {
    const path = this.paths[disk];
    const folder = privateCopy(this.#host, this.#host.status(path) ? [path] : []);
    this.#standInFolders.push(folder);
    this.paths[disk] = join(folder, basename(path));
    this.#writeHeader(disk, this.paths[disk]);
  }

  removeStandIns(): void {
    for (const folder of this.#standInFolders) this.#host.remove(folder);
  }

  #writeHeader(disk: number, path: string): void {
    HostFile.using(this.#host, path, this.#host.status(path) ? 'write' : 'create', (file) => {
      file.write(diskHeader(this.#label(disk)), DISK_HEADER_BYTES, 0);
      file.sync();
    });
    this.#host.syncDirectory(dirname(path));
  }

  #label(disk: number): DiskLabel {
    const { configuration, array } = this.#metadata;
    const blockBytes = array?.blockBytes ?? 0;
    return { identity: configuration.identity, disk, diskCount: this.paths.length, blockBytes };
  }

  #verify(disk: number, position: number, bytes: number, verify: (found: Buffer) => void): boolean {
    if (!this.#host.status(this.paths[disk])) return false;
    const found = Buffer.allocUnsafe(bytes);
    const isSound = unlessDamaged(() => {
      HostFile.using(this.#host, this.paths[disk], 'read', (file) =>
        file.read(found, bytes, position),
      );
      verify(found);
      return true;
    });
    return isSound ?? false;
  }
}
