// abstract-level's own suite, which is written for tape. The argument is a folder for the stores.
import { join } from 'node:path';
import suite from 'abstract-level/test/index.js';
import test from 'tape';
import { WearwellLevel } from '../../engine/adapters/level/index.js';

/** The suite opens over a thousand stores, and checks that their options are only its own. */
class SmallLevel extends WearwellLevel {
  override _open(options) {
    return super._open({ nand: { blockCount: 16 }, cacheSize: '256KiB', ...options });
  }
}

let count = 0;
suite({ test, factory: (options) => new SmallLevel(join(process.argv[2], `${count++}`), options) });
