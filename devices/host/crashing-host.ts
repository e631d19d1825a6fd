// eslint-disable-next-line no-restricted-imports -- a Host itself, it rolls real files back
import fs from 'node:fs';
import { dirname } from 'node:path';
import { nextTurn } from '../timers.js';
import type { Host, OpenMode, PathStatus } from './host.js';
import { nodeHost } from './node-host.js';
import { Random } from '../random.js';

export interface CrashOptions {
  readonly seed?: number;
  /** Power fails in this operation, counted from 1. */
  readonly cutAt?: number;
  /** Reads and writes move only part of what was asked. */
  readonly shortTransfers?: boolean;
}

/** A write, or without `bytes` a resize to `position`. */
interface Change {
  readonly position: number;
  readonly bytes?: Buffer;
  readonly before: Buffer;
  readonly sizeBefore: number;
}

interface TrackedFile {
  path: string;
  unsynced: Change[];
}

const SECTOR_BYTES = 512;
/** Made once: a run throws it millions of times, and a stack trace is slow to take. */
const POWER_OFF = systemError('EIO', 'the power is off');

/**
 * Real files behind a power switch. A cut leaves what was synced and a seeded random part of the
 * rest: writes are dropped, kept, reordered or torn, and the latest creations and renames in an
 * unsynced directory may be undone. Removals, copies and new directories are durable at once.
 * After the cut every call but `close` fails.
 */
export class CrashingHost implements Host {
  /**
   * Counts the calls that change or sync something. A transaction counts twice, so that a cut can
   * fall before or after it.
   */
  operations = 0;
  isCut = false;
  /** The method of the latest operation that was counted. */
  latestOperation: keyof Host | undefined;
  /** Every call so far, by method. */
  readonly calls: Partial<Record<keyof Host, number>> = {};
  readonly #options: CrashOptions;
  readonly #random: Random;
  readonly #files = new Map<string, TrackedFile>();
  readonly #descriptors = new Map<number, TrackedFile>();
  readonly #failing = new Map<keyof Host, { call: number; code: string }>();
  #unsyncedNames: { directory: string; undo: () => void }[] = [];

  constructor(options: CrashOptions = {}) {
    this.#options = options;
    this.#random = new Random(options.seed ?? 1);
  }

  /** Fails the next call of this method, and that call only. */
  failNext(method: keyof Host, code = 'EIO'): void {
    this.failAt(method, (this.calls[method] ?? 0) + 1, code);
  }

  /** Fails one call of this method, counted from 1. */
  failAt(method: keyof Host, call: number, code = 'EIO'): void {
    this.#failing.set(method, { call, code });
  }

  cutPower(): void {
    if (this.isCut) return;
    this.isCut = true;
    for (const file of this.#files.values()) this.#loseWrites(file);
    const kept = this.#random.below(this.#unsyncedNames.length + 1);
    for (const { undo } of this.#unsyncedNames.slice(kept).reverse()) undo();
  }

  open(path: string, mode: OpenMode, permissions?: number): number {
    if (mode === 'create') this.#beginOperation('open');
    else this.#beginCall('open');
    const descriptor = nodeHost.open(path, mode, permissions);
    const file = this.#files.get(path) ?? { path, unsynced: [] };
    this.#files.set(path, file);
    this.#descriptors.set(descriptor, file);
    if (mode === 'create') {
      this.#unsyncedNames.push({ directory: dirname(path), undo: () => nodeHost.remove(path) });
    }
    return descriptor;
  }

  close(descriptor: number): void {
    this.#descriptors.delete(descriptor);
    nodeHost.close(descriptor);
  }

  read(
    descriptor: number,
    target: Uint8Array,
    at: number,
    bytes: number,
    position: number,
  ): number {
    this.#beginCall('read');
    return nodeHost.read(descriptor, target, at, this.#transferBytes(bytes), position);
  }

  write(
    descriptor: number,
    source: Uint8Array,
    at: number,
    wanted: number,
    position: number,
  ): number {
    this.#beginCall('write');
    const bytes = Buffer.from(source.subarray(at, at + this.#transferBytes(wanted)));
    this.#recordChange(descriptor, position, bytes);
    fs.writeSync(descriptor, bytes, 0, bytes.length, position);
    this.#countOperation('write');
    return bytes.length;
  }

  async readAsync(descriptor: number, target: Uint8Array, position: number): Promise<number> {
    await this.#randomDelay();
    return this.read(descriptor, target, 0, target.length, position);
  }

  async writeAsync(descriptor: number, source: Uint8Array, position: number): Promise<number> {
    await this.#randomDelay();
    return this.write(descriptor, source, 0, source.length, position);
  }

  setPermissions(descriptor: number, permissions: number): void {
    this.#beginCall('setPermissions');
    nodeHost.setPermissions(descriptor, permissions);
  }

  realPath(path: string): string {
    this.#beginCall('realPath');
    return nodeHost.realPath(path);
  }

  resize(descriptor: number, sizeBytes: number): void {
    this.#beginOperation('resize');
    this.#recordChange(descriptor, sizeBytes);
    nodeHost.resize(descriptor, sizeBytes);
  }

  sync(descriptor: number): void {
    this.#beginOperation('sync');
    this.#fileOf(descriptor).unsynced = [];
  }

  async syncAsync(descriptor: number): Promise<void> {
    this.#beginCall('syncAsync');
    const file = this.#fileOf(descriptor);
    const covered = new Set(file.unsynced);
    await nextTurn();
    this.#countOperation('syncAsync');
    file.unsynced = file.unsynced.filter((change) => !covered.has(change));
  }

  status(path: string): PathStatus | undefined {
    this.#beginCall('status');
    return nodeHost.status(path);
  }

  list(directory: string): string[] {
    this.#beginCall('list');
    return nodeHost.list(directory);
  }

  makeDirectory(path: string, permissions?: number): void {
    this.#beginOperation('makeDirectory');
    nodeHost.makeDirectory(path, permissions);
  }

  syncDirectory(path: string): void {
    this.#beginOperation('syncDirectory');
    this.#unsyncedNames = this.#unsyncedNames.filter(({ directory }) => directory !== path);
  }

  rename(from: string, to: string): void {
    this.#beginOperation('rename');
    const replaced = fs.existsSync(to) ? fs.readFileSync(to) : undefined;
    nodeHost.rename(from, to);
    const file = this.#files.get(from);
    for (const path of [from, to]) this.#files.delete(path);
    if (file) this.#files.set(to, Object.assign(file, { path: to }));
    const undo = (): void => {
      if (fs.existsSync(to)) nodeHost.rename(to, from);
      if (replaced) fs.writeFileSync(to, replaced);
    };
    this.#unsyncedNames.push({ directory: dirname(to), undo });
  }

  copy(from: string, to: string): void {
    this.#beginOperation('copy');
    nodeHost.copy(from, to);
  }

  remove(path: string): void {
    this.#beginOperation('remove');
    nodeHost.remove(path);
    for (const name of this.#files.keys()) if (!fs.existsSync(name)) this.#files.delete(name);
  }

  transact(_path: string, commit: () => void): void {
    this.#beginOperation('transact');
    commit();
    this.#countOperation('transact');
  }

  /** Waits one to three turns, so that overlapping transfers end in a seeded random order. */
  async #randomDelay(): Promise<void> {
    for (let turns = 1 + this.#random.below(3); turns > 0; turns--) await nextTurn();
  }

  /** Counts a call, and throws if the power is off or this call was set to fail. */
  #beginCall(method: keyof Host): void {
    if (this.isCut) throw POWER_OFF;
    this.calls[method] = (this.calls[method] ?? 0) + 1;
    const failure = this.#failing.get(method);
    if (!failure || failure.call !== this.calls[method]) return;
    throw systemError(failure.code, `injected failure of ${method}`);
  }

  #fileOf(descriptor: number): TrackedFile {
    const file = this.#descriptors.get(descriptor);
    if (!file) throw systemError('EBADF', 'the file is not open');
    return file;
  }

  #countOperation(method: keyof Host): void {
    if (!this.isCut) this.latestOperation = method;
    if (++this.operations === this.#options.cutAt) this.cutPower();
    if (this.isCut) throw POWER_OFF;
  }

  #beginOperation(method: keyof Host): void {
    this.#beginCall(method);
    this.#countOperation(method);
  }

  #transferBytes(bytes: number): number {
    return this.#options.shortTransfers && bytes > 0 ? 1 + this.#random.below(bytes) : bytes;
  }

  #recordChange(descriptor: number, position: number, bytes?: Buffer): void {
    const sizeBefore = fs.fstatSync(descriptor).size;
    const before = Buffer.alloc(bytes?.length ?? Math.max(0, sizeBefore - position));
    fs.readSync(descriptor, before, 0, before.length, position);
    this.#fileOf(descriptor).unsynced.push({ position, bytes, before, sizeBefore });
  }

  /** Rolls the file back to its last sync, then lets some of the later changes land. */
  #loseWrites({ path, unsynced }: TrackedFile): void {
    if (unsynced.length === 0) return;
    const descriptor = fs.openSync(path, 'r+');
    for (const { position, before } of unsynced.toReversed()) {
      fs.writeSync(descriptor, before, 0, before.length, position);
    }
    fs.ftruncateSync(descriptor, unsynced[0].sizeBefore);
    const survivingShare = [0, 0.5, 0.5, 0.9, 1][this.#random.below(5)];
    for (const index of this.#random.permutation(unsynced.length)) {
      if (this.#random.fraction() >= survivingShare) continue;
      const { position, bytes } = unsynced[index];
      if (bytes) this.#applyWrite(descriptor, position, bytes);
      else fs.ftruncateSync(descriptor, position);
    }
    fs.closeSync(descriptor);
  }

  /** One write in four is torn: it lands in pieces, some of them missing. */
  #applyWrite(descriptor: number, position: number, bytes: Buffer): void {
    const isTorn = this.#random.below(4) === 0;
    for (let at = 0, piece; at < bytes.length; at += piece) {
      const left = bytes.length - at;
      piece = isTorn ? 1 + this.#random.below(Math.min(left, SECTOR_BYTES)) : left;
      if (isTorn && this.#random.below(3) === 0) continue;
      fs.writeSync(descriptor, bytes, at, piece, position + at);
    }
  }
}

function systemError(code: string, reason: string): Error {
  return Object.assign(new Error(`${code}: ${reason}`), { code });
}
