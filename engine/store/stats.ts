import { type NandPart, rawCapacityBytes } from '../../devices/nand/part.js';
import { totalErasures, type Wear } from '../../ftl/wear.js';
import type { WriteSample } from '../catalog/write-history.js';
import type { Core } from './core.js';
import { REFERENCE_BYTES } from './placement.js';

/** Counts of work cover the whole life of the store. */
export interface Stats {
  readonly keys: number;
  /** The bytes of all keys and values. */
  readonly liveBytes: number;
  /** Raw flash. */
  readonly capacityBytes: number;
  /** What can still be added, counting a few bytes of overhead for each key. */
  readonly freeBytes: number;
  /** Bytes of keys and values from users, and bytes handed to the host for the image, the disks and SQLite. */
  readonly bytesWritten: {
    readonly user: number;
    readonly flash: number;
    readonly array: number;
    readonly catalog: number;
  };
  /** (flash + array + catalog) / user; 0 before the first write. */
  readonly writeAmplification: number;
  readonly pagesProgrammed: number;
  readonly erasures: number;
  /** Over the good blocks. */
  readonly wear: Wear;
  readonly health: {
    readonly badBlocks: number;
    /** How many more can fail before the part is worn out, and the store read-only. */
    readonly spareBlocks: number;
    readonly isWornOut: boolean;
    /** Page reads since opening that ECC corrected, and that it could not. */
    readonly correctedReads: number;
    readonly uncorrectableReads: number;
  };
  /** The emulated NAND's clock, which starts when the store is opened. */
  readonly simulatedMicros: number;
  readonly nand: NandPart;
  readonly array: ArrayStats;
}

export interface ArrayStats {
  readonly values: number;
  /** Part of the store's `liveBytes`. */
  readonly liveBytes: number;
  /** Parallel steps since opening. */
  readonly steps: number;
  /** Empty until the store has an array. Transfers are those since opening. */
  readonly disks: readonly { path: string; allocatedBytes: number; transfers: number }[];
}

export function statsOf(core: Core): Stats {
  const { index, space, ftl } = core;
  const array = arrayStatsOf(core);
  const [userBytes, hostBytes] = writeSampleOf(core);
  return {
    keys: index.keyCount,
    liveBytes: index.liveBytes + array.liveBytes - array.values * REFERENCE_BYTES,
    capacityBytes: rawCapacityBytes(ftl.nand.part),
    freeBytes: Math.max(0, core.usableBytes - space.heldBytes),
    bytesWritten: bytesWrittenOf(core),
    writeAmplification: userBytes === 0 ? 0 : hostBytes / userBytes,
    pagesProgrammed: ftl.counters.pagesProgrammed,
    erasures: totalErasures(ftl.nand),
    wear: ftl.wear,
    health: {
      badBlocks: ftl.badBlockCount,
      spareBlocks: Math.max(0, ftl.budget.maxBadBlocks - ftl.badBlockCount),
      isWornOut: ftl.isWornOut,
      correctedReads: ftl.nand.counts.correctedReads,
      uncorrectableReads: ftl.nand.counts.uncorrectableReads,
    },
    simulatedMicros: ftl.nand.clock.elapsedMicros,
    nand: { ...ftl.nand.part },
    array,
  };
}

export function writeSampleOf(core: Core): WriteSample {
  const { user, flash, array, catalog } = bytesWrittenOf(core);
  return [user, flash + array + catalog];
}

function bytesWrittenOf(core: Core): Stats['bytesWritten'] {
  const { valuesEver, userBytes, hostBytes } = core.array.totals;
  return {
    user: core.userBytes + Math.max(0, userBytes - valuesEver * REFERENCE_BYTES),
    flash: core.imageBytes,
    array: hostBytes,
    catalog: core.files.catalog.checkpoints.catalogBytes,
  };
}

function arrayStatsOf({ index, array }: Core): ArrayStats {
  const open = array.existing;
  const disks = open?.paths.map((path, disk) => ({
    path,
    allocatedBytes: open.space.lengths[disk] * open.disks.blockBytes,
    transfers: open.disks.meter.loads[disk],
  }));
  return {
    values: index.arrayIds.size,
    liveBytes: [...index.arrayIds].reduce((sum, id) => sum + array.sizeOf(id), 0),
    steps: open?.disks.meter.steps ?? 0,
    disks: disks ?? [],
  };
}
