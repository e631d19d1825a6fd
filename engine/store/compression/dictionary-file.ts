// The second copy of the dictionaries, which outlives the loss of the catalog. Each has a slot of
// its own, a checksum and then its bytes, so damage to one spares the others.
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { attempt } from '../../../devices/error.js';
import { HostFile } from '../../../devices/host/host-file.js';
import type { Host } from '../../../devices/host/host.js';
import { DICTIONARY_BYTES } from './lz4.js';

/** Ids start at 1 and take one byte, in which 0 stands for no dictionary. */
export const MAX_DICTIONARY_ID = 255;
const CHECKSUM_BYTES = 4;
const SLOT_BYTES = CHECKSUM_BYTES + DICTIONARY_BYTES;

export class DictionaryFile {
  readonly #host: Host;
  readonly #identity: string;

  /** The store's `identity` seeds the checksums, so another store's file counts as damaged. */
  constructor(
    host: Host,
    readonly path: string,
    identity: string,
  ) {
    this.#host = host;
    this.#identity = identity;
  }

  /** The intact dictionaries, by id. */
  load(): Map<number, Buffer> {
    const found = new Map<number, Buffer>();
    const status = attempt(`inspect ${this.path}`, () => this.#host.status(this.path));
    if (status?.kind !== 'file') return found;
    const count = Math.min(MAX_DICTIONARY_ID, Math.floor(status.sizeBytes / SLOT_BYTES));
    const slots = Buffer.alloc(count * SLOT_BYTES);
    HostFile.using(this.#host, this.path, 'read', (file) => file.read(slots, slots.length, 0));
    for (let id = 1; id <= count; id++) {
      const slot = slots.subarray((id - 1) * SLOT_BYTES, id * SLOT_BYTES);
      const bytes = slot.subarray(CHECKSUM_BYTES);
      if (slot.readUInt32LE() === this.#checksum(id, bytes)) found.set(id, bytes);
    }
    return found;
  }

  /** Durable on return. */
  save(id: number, bytes: Buffer): void {
    const host = this.#host;
    const slot = Buffer.concat([Buffer.alloc(CHECKSUM_BYTES), bytes]);
    slot.writeUInt32LE(this.#checksum(id, bytes));
    attempt(`write ${this.path}`, () => {
      HostFile.using(host, this.path, host.status(this.path) ? 'write' : 'create', (file) => {
        file.write(slot, slot.length, (id - 1) * SLOT_BYTES);
        file.sync();
      });
      host.syncDirectory(dirname(this.path));
    });
  }

  #checksum(id: number, bytes: Buffer): number {
    return crc32(bytes, crc32(this.#identity, id));
  }
}
