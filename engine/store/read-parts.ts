import type { Eviction } from './eviction.js';
import type { Expiry } from './expiry.js';
import type { PageLog } from '../../ftl/page-log.js';
import type { ArrayTier } from './array/tier.js';
import type { KeyIndex } from './index/key-index.js';
import type { Lifecycle } from './lifecycle.js';
import type { PageSpace } from './log/page-space.js';
import type { ValueReader } from './log/value-reader.js';
import type { Versions } from './versions.js';

/** What views, iterators and streams need in order to find a value, keep it and read it. */
export interface ReadParts {
  readonly lifecycle: Pick<Lifecycle, 'checkOpen'>;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly expiry: Expiry;
  readonly eviction: Eviction | undefined;
  readonly reader: ValueReader;
  readonly space: Pick<PageSpace, 'pin'>;
  readonly ftl: Pick<PageLog, 'part'>;
  readonly array: ArrayTier;
}
