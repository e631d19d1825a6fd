import type { FlashInspection } from '../../ftl/flash-inspection.js';
import type { ArrayTable } from '../catalog/array.js';
import type { Catalog } from '../catalog/catalog.js';
import type { JobTable } from '../catalog/jobs.js';
import type { VectorTable } from '../catalog/vectors.js';
import type { Dictionaries } from './compression/dictionaries.js';
import type { Entries } from './index/entries.js';
import type { KeyIndex } from './index/key-index.js';
import type { RecordFormat } from './log/format.js';
import type { ValueReader } from './log/value-reader.js';
import type { Statistics } from './stats.js';
import type { Versions } from './versions.js';
import type { View } from './view.js';

/**
 * An open store as `check`, statistics and the jobs' surveys see it. Nothing here writes. All of it
 * shows the present, so two facts agree only if they are read in the same turn of the event loop.
 */
export interface Inspection {
  /** Throws `CLOSED` once the store has begun to close. Call it after every `await`. */
  checkOpen(): void;
  /** Keys and values, as the application reads them. */
  readonly view: View;
  readonly statistics: Pick<Statistics, 'stats' | 'wearProfile'>;

  /** Finds a key's slot or placement. */
  readonly index: Readonly<Pick<KeyIndex, 'keyCount' | 'arrayIds' | 'find' | 'placementOf'>>;
  /** The index by slot. A slot without a placement has no value now. */
  readonly entries: Readonly<Pick<Entries, 'slotCount' | 'placement' | 'key' | 'keyBytes'>>;
  /** Whether readers hold old values, and a way to learn that a key has changed. */
  readonly versions: Pick<Versions, 'hasReaders' | 'watches'>;

  /** The sizes and the encoding of records. */
  readonly format: RecordFormat;
  /** Reads the bytes of records and bodies. It holds none of them against later writes. */
  readonly reader: Pick<ValueReader, 'readLog' | 'readRemainder' | 'readBody' | 'open'>;
  readonly dictionaries: Pick<Dictionaries, 'errors'>;
  /** Pages and blocks. */
  readonly flash: FlashInspection;
  readonly catalog: Readonly<Pick<Catalog, 'configuration' | 'verify'>> & {
    readonly array: Pick<ArrayTable, 'loadRecord' | 'loadExtents'>;
    readonly jobs: Pick<JobTable, 'load'>;
    readonly vectors: Pick<VectorTable, 'load'>;
  };
}
