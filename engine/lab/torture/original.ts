import { isUtf8 } from 'node:buffer';
import { basename, join } from 'node:path';
import { attempt, invalidArgument } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import type { NandPart } from '../../../devices/nand/part.js';
import { Store } from '../../api/store.js';
import { FORMAT_VERSION } from '../../catalog/schema.js';
import { type Clock, withClock } from '../../store/expiry.js';
import { LOCK, type StoreFiles } from '../../store/files.js';
import { openCore } from '../../store/open.js';
import type { Change } from './model.js';

const MAX_KEYS = 100_000;
const MAX_BYTES = 256 * 2 ** 20;
const OWNER_ONLY_FOLDER = 0o700;

/** A store that is only ever read and copied. Its shared lock keeps writers out until `close`. */
export class Original {
  readonly contents: Change[] = [];
  readonly needsUpgrade: boolean;
  readonly canFail: boolean;
  readonly nand: NandPart;
  /** It stands still, so that no key expires. */
  readonly clock: Clock;
  readonly #folder: string;
  readonly #store: Store;

  static async open(folder: string): Promise<Original> {
    const nowMillis = Date.now();
    const clock = (): number => nowMillis;
    const core = withClock(clock, () => openCore(nodeHost, folder, { readOnly: true }));
    const store = new Store(core);
    try {
      return new Original(store, core.files, clock);
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor(store: Store, { catalog, directory }: StoreFiles, clock: Clock) {
    const refuse = (reason: string): Error =>
      invalidArgument(`the simulator cannot use ${directory}: ${reason}`, { options: ['from'] });
    // A copy would share those disks with the original, and write to them.
    if (catalog.array.loadRecord()?.paths.some((path) => path !== basename(path)))
      throw refuse('its disks lie outside its folder');
    const { keys, liveBytes } = store.stats();
    if (keys > MAX_KEYS || liveBytes > MAX_BYTES)
      throw refuse(`it holds more than ${MAX_KEYS} keys or ${MAX_BYTES / 2 ** 20} MiB`);
    for (const [key, value] of store.entries()) {
      if (!isUtf8(key)) throw refuse('some of its keys are not text');
      this.contents.push([key.toString(), value]);
    }
    this.needsUpgrade = catalog.format < FORMAT_VERSION;
    this.canFail = catalog.configuration.faults !== undefined;
    this.nand = catalog.configuration.part;
    this.clock = clock;
    this.#folder = directory;
    this.#store = store;
  }

  copyTo(folder: string): void {
    attempt(`copy ${this.#folder}`, () => {
      nodeHost.makeDirectory(folder, OWNER_ONLY_FOLDER);
      for (const name of nodeHost.list(this.#folder)) {
        const from = join(this.#folder, name);
        if (name !== LOCK && nodeHost.status(from)?.kind === 'file')
          nodeHost.copy(from, join(folder, name));
      }
    });
  }

  close(): Promise<void> {
    return this.#store.close();
  }
}
