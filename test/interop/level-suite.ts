// abstract-level's own suite, which is written for tape. The arguments are a folder for the stores,
// and the database's role: alone, owner or client.
import { join } from 'node:path';
import suite from 'abstract-level/test/index.js';
import test from 'tape';
import { WearwellLevel } from '../../engine/adapters/level/index.js';
import { open } from '../../engine/index.js';

const [folder, role] = process.argv.slice(2);
const SMALL = { nand: { blockCount: 16 }, cacheSize: '256KiB' };

/** The suite opens over a thousand stores, and checks that their options are only its own. */
class SmallLevel extends WearwellLevel {
  #owner;

  constructor(location, options) {
    super(location, options);
    // An owner has `getSync`, though a shared database's manifest cannot promise it.
    this.supports.getSync = role !== 'client';
  }

  override async _open(options) {
    const { createIfMissing } = options;
    // Where there is no store, there can be no owner to be a client of.
    if (role === 'client')
      this.#owner ??= await open(this.location, { ...SMALL, createIfMissing }).catch(
        () => undefined,
      );
    await super._open({ ...SMALL, multithreading: role !== 'alone', ...options });
    if (this.connection?.isOwner !== { owner: true, client: false }[role])
      throw new Error(`the database is not the ${role}`);
  }

  override async _close() {
    await super._close();
    await this.#owner?.close();
    this.#owner = undefined;
  }
}

let count = 0;
suite({ test, factory: (options) => new SmallLevel(join(folder, `${count++}`), options) });
