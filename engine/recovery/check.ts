import { finished } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { WearwellError } from '../../devices/error.js';
import type { Core } from '../store/core.js';
import type { View } from '../store/view.js';

export interface Problem {
  readonly kind: 'open' | 'page' | 'value' | 'catalog';
  readonly message: string;
  readonly key?: Buffer;
}

export interface CheckReport {
  readonly ok: boolean;
  /** The first `MAX_PROBLEMS`; `counts.problems` counts them all. */
  readonly problems: Problem[];
  readonly counts: { pages: number; keys: number; problems: number };
}

const MAX_PROBLEMS = 1000;
const SLICE = 256;

/** Reads every mapped page past the cache, every value on either tier, and the extents' rows. */
export async function check(core: Core, store: View): Promise<CheckReport> {
  const { map, reader } = core.ftl;
  const problems: Problem[] = [];
  const counts = { pages: 0, keys: 0, problems: 0 };
  const note = (kind: Problem['kind'], error: unknown, key?: Buffer): void => {
    if (!(error instanceof WearwellError) || error.code !== 'CORRUPT') throw error;
    if (counts.problems++ < MAX_PROBLEMS) problems.push({ kind, message: error.message, key });
  };
  for (let page = 0; page < map.idCount; page++) {
    if (page % SLICE === 0) await setImmediate();
    core.checkOpen();
    if (map.isVacant(page)) continue;
    counts.pages++;
    try {
      reader.read(page);
    } catch (error) {
      note('page', error);
    }
  }
  for (const key of store.keys()) {
    if (counts.keys++ % SLICE === 0) await setImmediate();
    try {
      if (store.has(key)) await finished(store.getStream(key).resume());
    } catch (error) {
      note('value', error, Buffer.from(key));
    }
  }
  core.checkOpen();
  for (const [id, extents] of core.files.catalog.array.loadExtents()) {
    if (extents || !core.index.arrayIds.has(id)) continue;
    note('catalog', new WearwellError('CORRUPT', `the row of array value ${id} is damaged`));
  }
  return { ok: counts.problems === 0, problems, counts };
}
