import * as z from 'zod';
import { invalidArgument } from '../../devices/error.js';
import type { NandFaults } from '../../devices/nand/faults.js';
import {
  type NandPart,
  nandPart,
  type PartChoice,
  PRESET_NAMES,
  rawCapacityBytes,
} from '../../devices/nand/part.js';
import { budgetFor } from '../../ftl/budget.js';
import { faultsSchema } from '../catalog/fault-options.js';
import { parseSize, type Size } from '../schema/size.js';
import { validate } from '../schema/validate.js';
import type { DiskChoice } from './array/disk-files.js';

export interface OpenOptions {
  /** Raw flash, 1 GiB by default. Used only when the store is created. */
  readonly capacity?: Size;
  /**
   * The flash grows by itself, inside the write that needs it, up to this size. `Infinity` means
   * the largest part. By default it does not grow.
   */
  readonly maxCapacity?: Size;
  /** A preset's name or a geometry. Used only when the store is created. */
  readonly nand?: PartChoice;
  /**
   * The array tier: a count of files in the store's folder, or a path for each disk. By default
   * four files, made when first needed. Paths given later say where the disks have moved.
   */
  readonly disks?: DiskChoice;
  /** What can go wrong with the NAND. Only a store created with faults can be given them later. */
  readonly faults?: NandFaults;
  /**
   * The store's files stay within this many times the stored bytes, plus 16 MiB; 2 by default. More
   * means less collection, and `Infinity` uses the whole part.
   */
  readonly spaceFactor?: number;
  /** Milliseconds until a write made with `sync: false` is synced; 50 by default. */
  readonly syncInterval?: number;
  /**
   * Whether values written from now on are compressed. The store remembers it. A new store starts
   * with true, and one made before there was compression with false.
   */
  readonly compression?: boolean;
  /**
   * Makes the store a cache of at most this many bytes of keys and values, uncompressed. The least
   * recently used keys make room, in place of `FULL`.
   */
  readonly evict?: { readonly maxBytes: Size };
  /** The bound on the read cache, 64 MiB by default. */
  readonly cacheSize?: Size;
  readonly readOnly?: boolean;
  /** True by default, unless `readOnly`. */
  readonly createIfMissing?: boolean;
  /** Refuse a folder that already holds a store. */
  readonly errorIfExists?: boolean;
  /** Whether maintenance starts by itself; true by default. */
  readonly background?: boolean;
  /** Whether commands and `connect` can reach the store while it is open; true by default. */
  readonly listen?: boolean;
}

/** Options with their defaults filled in. */
export interface Settings {
  readonly part: NandPart;
  /** 0 if the flash never grows by itself. */
  readonly maxCapacityBytes: number;
  readonly disks?: DiskChoice;
  readonly faults?: NandFaults;
  readonly spaceFactor: number;
  readonly syncIntervalMillis: number;
  /** Undefined leaves it as the store remembers. */
  readonly compression?: boolean;
  readonly evictAboveBytes?: number;
  readonly cacheBytes: number;
  readonly readOnly: boolean;
  readonly createIfMissing: boolean;
  readonly errorIfExists: boolean;
  readonly background: boolean;
  readonly listen: boolean;
  /** For repair, which keeps the lock from before it opens the store until it has replaced it. */
  readonly callerHoldsLock?: boolean;
}

/** Below this, collection would copy most of a block to win a little of it. */
const MIN_SPACE_FACTOR = 1.25;
const MAX_TIMER_MILLIS = 2 ** 31 - 1;
const MAX_DISKS = 64;
const MIN_PAGE_BYTES = 256;
const MAX_CACHE_BYTES = 2 ** 32 - 1;

const SIZE_EXPECTED = 'expected bytes, or a size such as "64MiB"';
const size = z.union([z.number(), z.string()], SIZE_EXPECTED);
const figure = z.number().optional();

const partSchema = z.preprocess(
  (choice) => (typeof choice === 'string' ? { preset: choice } : choice),
  z.strictObject({
    preset: z.enum(PRESET_NAMES).optional(),
    pageSizeBytes: figure,
    spareSizeBytes: figure,
    pagesPerBlock: figure,
    blockCount: figure,
    dieCount: figure,
    readMicros: figure,
    programMicros: figure,
    eraseMicros: figure,
    ratedCycles: figure,
    eccBits: figure,
    eccSectorBytes: figure,
  }),
);

const optionsSchema = z.strictObject({
  capacity: size.optional(),
  maxCapacity: z.union([z.literal(Infinity), size], SIZE_EXPECTED).optional(),
  nand: partSchema.optional(),
  disks: z
    .union(
      [z.int().min(1).max(MAX_DISKS), z.array(z.string().min(1)).min(1).max(MAX_DISKS)],
      `expected a count from 1 to ${MAX_DISKS}, or as many paths`,
    )
    .optional(),
  faults: faultsSchema.optional(),
  spaceFactor: z
    .union(
      [z.number().min(MIN_SPACE_FACTOR), z.literal(Infinity)],
      `expected a number from ${MIN_SPACE_FACTOR}, or Infinity`,
    )
    .default(2),
  syncInterval: z.number().min(0).max(MAX_TIMER_MILLIS).default(50),
  compression: z.boolean().optional(),
  evict: z.strictObject({ maxBytes: size }).optional(),
  cacheSize: size.default('64MiB'),
  readOnly: z.boolean().default(false),
  createIfMissing: z.boolean().default(true),
  errorIfExists: z.boolean().default(false),
  background: z.boolean().default(true),
  listen: z.boolean().default(true),
});

export function settingsFrom(options: OpenOptions = {}): Settings {
  const { capacity, maxCapacity, nand, cacheSize, syncInterval, evict, ...flags } = validate(
    optionsSchema,
    options,
    'options',
  );
  const maxCapacityBytes =
    maxCapacity === Infinity ? Infinity : parseSize(maxCapacity ?? 0, 'maxCapacity');
  let part = nandPart(nand, capacity === undefined ? undefined : parseSize(capacity, 'capacity'));
  if (maxCapacity !== undefined && maxCapacityBytes < rawCapacityBytes(part)) {
    if (capacity !== undefined || nand?.blockCount !== undefined) {
      throw invalidArgument(
        `maxCapacity is ${maxCapacityBytes} bytes, less than the capacity of ${rawCapacityBytes(part)}`,
        { options: ['capacity'] },
      );
    }
    // The default capacity gives way to a lower limit.
    part = nandPart(nand, maxCapacityBytes);
  }
  if (part.pageSizeBytes < MIN_PAGE_BYTES) {
    throw invalidArgument(
      `a store needs pages of at least ${MIN_PAGE_BYTES} bytes, not ${part.pageSizeBytes}`,
      { options: ['pageSizeBytes'] },
    );
  }
  budgetFor(part, 1);
  return {
    ...flags,
    part,
    // A cache is bounded by its own limit, unless it is given another.
    maxCapacityBytes:
      evict && !(maxCapacity ?? capacity ?? nand?.blockCount) ? Infinity : maxCapacityBytes,
    evictAboveBytes: evict && parseSize(evict.maxBytes, 'evict.maxBytes'),
    syncIntervalMillis: syncInterval,
    cacheBytes: Math.min(MAX_CACHE_BYTES, parseSize(cacheSize, 'cacheSize')),
    createIfMissing: flags.createIfMissing && !flags.readOnly,
  };
}
