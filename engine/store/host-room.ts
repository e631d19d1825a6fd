import { attempt } from '../../devices/error.js';
import { randomFillSync } from 'node:crypto';
import { dirname } from 'node:path';
import createDebug from 'debug';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { isOutOfSpace } from '../../devices/host/out-of-space.js';

const debug = createDebug('wearwell:store');

/** The reserve's share for deletes and collection: about half the image, within these bounds. */
export const MAX_WORKING_BYTES = 4 * 2 ** 20;
const MIN_WORKING_BYTES = 256 * 1024;
/** Puts leave this much of the host's disk, for the collection that follows them. */
const MARGIN_BYTES = 2 * 2 ** 20;
/** With more than this free, the reserve holds nothing for checkpoints: that would slow every load. */
const AMPLE_BYTES = 2 * 2 ** 30;
/** What a transaction may need for its journal and for the FTL's tables. */
const TRANSACTION_BYTES = 2 ** 20;

/** What the store is about to ask of the disk, whether or not it takes another put. */
export interface Demand {
  readonly imageBytes: number;
  /** About how much the next checkpoint will add to the catalog. */
  readonly checkpointBytes: number;
  /** How much the catalog may yet grow, over all checkpoints, with the keys that there are. */
  readonly catalogRoomBytes: number;
}

/**
 * Keeps a store usable when the host's disk fills. Opening after a crash and deleting both take space
 * before they give any back. So the store holds a reserve: a file with no content of value, which it
 * shortens when the host has no room left. Puts are refused before they begin, and never use it up.
 */
export class HostRoom {
  /** The host, for the store's own files. It draws on the reserve rather than fail for want of space. */
  readonly host: Host;
  demand: Demand = { imageBytes: 0, checkpointBytes: 0, catalogRoomBytes: 0 };
  /** Whether the host's disk was nearly full when last asked. */
  isShort = false;
  reserveBytes: number;
  /** Handed to the host for the reserve, since opening. */
  bytesWritten = 0;
  readonly #plainHost: Host;
  readonly #path: string;
  /** Puts may write this much more before the host is asked again. */
  #creditBytes = 0;

  constructor(host: Host, reservePath: string) {
    this.#plainHost = host;
    this.#path = reservePath;
    this.reserveBytes = host.status(reservePath)?.sizeBytes ?? 0;
    this.host = {
      ...host,
      write: (descriptor, source, at, bytes, position) => {
        for (;;) {
          try {
            return host.write(descriptor, source, at, bytes, position);
          } catch (error) {
            if (!isOutOfSpace(error) || !this.#release(bytes)) throw error;
          }
        }
      },
      // A transaction cannot be tried again, so it gets its room beforehand.
      transact: (path, commit) => {
        const missingBytes = this.demand.checkpointBytes + TRANSACTION_BYTES - this.#freeBytes;
        if (missingBytes > 0) this.#release(missingBytes);
        this.#creditBytes = 0;
        host.transact(path, commit);
        this.#refill();
      },
    };
  }

  /**
   * Throws an error of the host unless a put of `bytes` leaves the reserve whole. `fitsInImage` says
   * whether collection could make room for the put, with no need for the file to grow.
   */
  admit(bytes: number, fitsInImage: () => boolean): void {
    if ((this.#creditBytes -= bytes) >= 0) return;
    const [wantedBytes, creditBytes] = [this.#wantedBytes, this.#workingBytes / 4];
    const spareBytes = this.#freeBytes - Math.max(0, wantedBytes - this.reserveBytes);
    this.isShort = spareBytes < bytes + creditBytes + MARGIN_BYTES;
    // What was set aside for one checkpoint stays for the next, so that it is written only once.
    const mostBytes = this.#workingBytes + this.demand.catalogRoomBytes;
    const keptBytes = Math.max(wantedBytes, Math.min(this.reserveBytes, Math.floor(mostBytes)));
    // A file system may give some users more than it calls free, so only a write can tell.
    if (this.isShort && !fitsInImage()) this.#setReserve(keptBytes + bytes + 2 * creditBytes);
    this.#setReserve(keptBytes);
    // Others may fill the disk meanwhile, and then the reserve must cover what has been admitted.
    this.#creditBytes = creditBytes;
  }

  /** Gives back what the reserve held for a checkpoint that is now saved, or for a longer image. */
  trim(): void {
    if (this.reserveBytes > this.#wantedBytes) this.#setReserve(this.#wantedBytes);
    else this.#refill();
  }

  /** For work that can wait: whether the host has this much free now, beside the reserve. */
  hasSpare(bytes: number): boolean {
    return !this.isShort && this.#freeBytes >= bytes;
  }

  /** What the reserve lacks, after a time when the disk was full. */
  get missingBytes(): number {
    return this.isShort ? Math.max(0, this.#workingBytes - this.reserveBytes) : 0;
  }

  get #workingBytes(): number {
    const bytes = 2 ** Math.floor(Math.log2(this.demand.imageBytes / 2));
    return Math.min(MAX_WORKING_BYTES, Math.max(MIN_WORKING_BYTES, bytes));
  }

  get #wantedBytes(): number {
    if (this.#freeBytes > AMPLE_BYTES) return this.#workingBytes;
    const steps = Math.round(this.demand.checkpointBytes / MIN_WORKING_BYTES);
    return this.#workingBytes + steps * MIN_WORKING_BYTES;
  }

  get #freeBytes(): number {
    const directory = dirname(this.#path);
    return attempt(
      `inspect ${directory}`,
      () => this.#plainHost.freeBytes?.(directory) ?? Infinity,
    );
  }

  /** Takes back as much as it can, before another program does. */
  #refill(): void {
    const missingBytes = this.#workingBytes - this.reserveBytes;
    try {
      if (missingBytes > 0)
        this.#setReserve(this.reserveBytes + Math.min(missingBytes, this.#freeBytes));
    } catch (error) {
      debug('cannot refill the reserve: %s', error);
    }
  }

  /** False if there was nothing to give. */
  #release(bytes: number): boolean {
    this.isShort = true;
    this.#creditBytes = 0;
    if (this.reserveBytes === 0) return false;
    this.#setReserve(Math.max(0, this.reserveBytes - Math.ceil(bytes)));
    return true;
  }

  /** If it cannot grow that far, it keeps its old length. */
  #setReserve(bytes: number): void {
    if (bytes === this.reserveBytes) return;
    const host = this.#plainHost;
    const isNew = !host.status(this.#path);
    HostFile.using(host, this.#path, isNew ? 'create' : 'write', (file) => {
      if (isNew) host.syncDirectory(dirname(this.#path));
      let sizeBytes = Math.min(bytes, this.reserveBytes);
      try {
        if (bytes > sizeBytes) fill(file, sizeBytes, bytes);
        sizeBytes = bytes;
      } finally {
        this.bytesWritten += file.bytesWritten;
        file.resize((this.reserveBytes = sizeBytes));
      }
    });
  }
}

/** With random bytes, which take their space even on a file system that compresses. */
function fill(file: HostFile, from: number, to: number): void {
  const noise = randomFillSync(Buffer.allocUnsafeSlow(MIN_WORKING_BYTES));
  for (let at = from; at < to; at += noise.length)
    file.write(noise, Math.min(noise.length, to - at), at);
}
