import type { RecordHeader } from './log/format.js';
import type { Placement } from './placement.js';

/** A put, or without a value a delete. */
export interface Mutation {
  readonly key: Uint8Array;
  readonly value: Uint8Array | undefined;
  /** For a value that expires. */
  readonly expiresAt?: number;
  /** Makes it a put of a value that is stored already. `value` is then that value's remainder. */
  readonly adopts?: Placement & Pick<RecordHeader, 'bodyChecksum'>;
}

export interface Rename {
  readonly key: Uint8Array;
  readonly to: Uint8Array;
}

/** Where a streamed value is going. */
export type Target = Pick<Mutation, 'key' | 'expiresAt'>;
