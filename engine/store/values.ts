import type { Host } from '../../devices/host/host.js';
import type { JobTable } from '../catalog/jobs.js';
import type { Size } from '../schema/size.js';
import type { Notes } from './notes.js';
import type { OpenValue } from './open-value.js';
import type { Tier } from './placement.js';
import type { ValueSink } from './value-sink.js';
import type { Snapshot } from './view.js';

/** Where the array's disks are, for scratch files that should share their devices. */
export interface DiskPlaces {
  readonly host: Host;
  /** The store's. */
  readonly identity: string;
  /** Where the disks are, or will be when they are first needed. */
  readonly paths: readonly string[];
  readonly exist: boolean;
  /** Makes the disks if there are none, which fixes `paths` for later openings. */
  create(): void;
}

/**
 * An open store as jobs, backup and repair see it: whole values under keys. A write is visible at
 * once and durable after the next `commit`. The store may be in use by others meanwhile.
 */
export interface Values {
  readonly isReadOnly: boolean;
  /** Throws `CLOSED` once the store has begun to close. */
  checkOpen(): void;
  /** As `checkOpen`, and throws if the store is read-only, worn out or stopped by a failure. */
  checkWritable(): void;

  /** The key's value as it is now, whatever happens to the key later. Throws `NOT_FOUND`. */
  open(key: string): OpenValue;
  /** Every value as it is now. Old values take space until it is closed. */
  snapshot(): Snapshot;

  /** Starts a value of any size. It replaces the key's value when the sink is finished. */
  create(key: Buffer, tier: Tier, expiresAt?: number): ValueSink;
  /** Stores a value on the flash. The caller may reuse both buffers on return. */
  put(key: Uint8Array, value: Uint8Array, expiresAt?: number): void;
  /** Gives the key a value that is already on the array, for a repair that keeps the disks. */
  refer(key: Uint8Array, arrayId: number, expiresAt?: number): void;
  /** Throws `FULL` if a value of this size cannot fit on the flash uncompressed. */
  checkFits(key: string, sizeBytes: number): void;
  grow(capacity: Size): void;
  /** Frees the space of keys that have expired, which any read or write does too. */
  dropExpired(): void;

  /** JSON that describes a value, such as a vector's shape. */
  readonly notes: Notes;
  readonly disks: DiskPlaces;
  /** A failure to save one stops all writing, as any failure of the catalog does. */
  readonly jobRecords: Pick<JobTable, 'load' | 'save'>;

  /** What users have written over the life of the store. It rises with every write. */
  readonly userBytes: number;
  /** About what a crash now could lose. */
  readonly unsyncedBytes: number;
  /** Resolves when every write so far is durable. */
  commit(): Promise<void>;
  /** Whether the index, the catalog or the array's disks are larger than their share, and can shrink. */
  readonly isOversized: boolean;
  /** Shrinks them. `pause` is called between steps, and may throw. One call at a time. */
  shrink(pause: () => Promise<void>): Promise<void>;
  /** Commits, shortens oversized files, saves a checkpoint, and closes the files even if that fails. */
  close(): Promise<void>;
}
