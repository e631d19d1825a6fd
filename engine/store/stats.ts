import { type NandPart, rawCapacityBytes } from '../../devices/nand/part.js';
import { totalErasures, type Wear, wearOf } from '../../ftl/wear.js';
import type { Core } from './core.js';

/** Counts of work cover the whole life of the store. */
export interface Stats {
  readonly keys: number;
  /** The bytes of all keys and values. */
  readonly liveBytes: number;
  /** Raw flash. */
  readonly capacityBytes: number;
  /** What can still be added, counting a few bytes of overhead for each key. */
  readonly freeBytes: number;
  /** Bytes of keys and values from users, and bytes handed to the host for the image and SQLite. */
  readonly bytesWritten: {
    readonly user: number;
    readonly flash: number;
    readonly catalog: number;
  };
  /** (flash + catalog) / user; 0 before the first write. */
  readonly writeAmplification: number;
  readonly pagesProgrammed: number;
  readonly erasures: number;
  readonly wear: Wear;
  /** The emulated NAND's clock, which starts when the store is opened. */
  readonly simulatedMicros: number;
  readonly nand: NandPart;
}

export function statsOf(core: Core): Stats {
  const { index, space, ftl, files, userBytes, imageBytes } = core;
  const { catalogBytes } = files.catalog.checkpoints;
  return {
    keys: index.keyCount,
    liveBytes: index.liveBytes,
    capacityBytes: rawCapacityBytes(ftl.nand.part),
    freeBytes: Math.max(0, core.usableBytes - space.heldBytes),
    bytesWritten: { user: userBytes, flash: imageBytes, catalog: catalogBytes },
    writeAmplification: userBytes === 0 ? 0 : (imageBytes + catalogBytes) / userBytes,
    pagesProgrammed: ftl.counters.pagesProgrammed,
    erasures: totalErasures(ftl.nand),
    wear: wearOf(ftl.nand),
    simulatedMicros: ftl.nand.clock.elapsedMicros,
    nand: { ...ftl.nand.part },
  };
}
