import { attempt } from '../../devices/error.js';
import { type NandPart, rawCapacityBytes } from '../../devices/nand/part.js';
import type { FlashInspection } from '../../ftl/flash-inspection.js';
import { totalErasures, type Wear } from '../../ftl/wear.js';
import { withSample, type WriteSample } from '../catalog/write-history.js';
import type { ArrayTier } from './array/tier.js';
import type { Capacity } from './capacity.js';
import type { StoreFiles } from './files.js';
import type { KeyIndex } from './index/key-index.js';
import { bytesPerErasure, type ProjectedLife, projectedLife } from './life.js';
import type { PageSpace } from './log/page-space.js';
import { REFERENCE_BYTES } from './placement.js';
import type { Writer } from './writer.js';

/** Counts of work cover the whole life of the store. */
export interface Stats {
  readonly keys: number;
  /** The bytes of all keys and values. */
  readonly liveBytes: number;
  /** As `liveBytes`, after compression. */
  readonly storedBytes: number;
  /** The length of the store's files on the host, the array's disks included. */
  readonly diskBytes: number;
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
  readonly life: ProjectedLife;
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

/** The detail behind `Stats.wear` and `Stats.writeAmplification`. The caller owns it. */
export interface WearProfile {
  /** By block. Block b lies on die b mod `dieCount`. */
  readonly eraseCounts: Uint32Array;
  readonly dieCount: number;
  /** In ascending order. */
  readonly badBlocks: readonly number[];
  /** Oldest first, and spread over the life of the store. */
  readonly history: readonly WriteSample[];
}

interface Parts {
  readonly files: StoreFiles;
  readonly flash: FlashInspection;
  readonly index: KeyIndex;
  readonly space: Pick<PageSpace, 'heldBytes'>;
  readonly capacity: Capacity;
  readonly writer: Pick<Writer, 'userBytes'>;
  readonly array: ArrayTier;
}

/** Gathers the figures that a store reports from its parts. */
export class Statistics {
  readonly #parts: Parts;
  readonly #earlierImageBytes: number;

  /** `earlierImageBytes` were written to the flash image before this opening. */
  constructor(parts: Parts, earlierImageBytes: number) {
    this.#parts = parts;
    this.#earlierImageBytes = earlierImageBytes;
  }

  stats(): Stats {
    const { index, space, capacity, flash } = this.#parts;
    const array = this.#arrayStats();
    const [userBytes, hostBytes] = this.#writeSample();
    const liveBytes = index.liveBytes + array.liveBytes - array.values * REFERENCE_BYTES;
    return {
      keys: index.keyCount,
      liveBytes,
      storedBytes: liveBytes - (index.liveBytes - index.storedBytes),
      diskBytes: this.#diskBytes(),
      capacityBytes: rawCapacityBytes(flash.part),
      freeBytes: Math.max(0, capacity.usableBytes - space.heldBytes),
      bytesWritten: this.#bytesWritten(),
      writeAmplification: userBytes === 0 ? 0 : hostBytes / userBytes,
      pagesProgrammed: flash.pagesProgrammed,
      erasures: totalErasures(flash),
      wear: flash.wear,
      life: projectedLife(flash.remainingErasures(), bytesPerErasure(flash, userBytes)),
      health: {
        badBlocks: flash.badBlocks.size + flash.failingBlocks.size,
        spareBlocks: Math.max(0, flash.spareBlocks),
        isWornOut: flash.spareBlocks < 0,
        correctedReads: flash.counts.correctedReads,
        uncorrectableReads: flash.counts.uncorrectableReads,
      },
      simulatedMicros: flash.elapsedMicros,
      nand: { ...flash.part },
      array,
    };
  }

  wearProfile(): WearProfile {
    const { flash, files } = this.#parts;
    const history = withSample(files.catalog.checkpoints.history, this.#writeSample());
    return {
      eraseCounts: Uint32Array.from(flash.eraseCounts),
      dieCount: flash.part.dieCount,
      badBlocks: [...flash.badBlocks, ...flash.failingBlocks].sort((a, b) => a - b),
      history: structuredClone(history),
    };
  }

  /** For a checkpoint, which also gets a new point in the history of writes. */
  totalsToSave(): { userBytes: number; imageBytes: number } {
    const { files, writer } = this.#parts;
    files.catalog.checkpoints.addSample(this.#writeSample());
    return { userBytes: writer.userBytes, imageBytes: this.#bytesWritten().flash };
  }

  #diskBytes(): number {
    const { files, array } = this.#parts;
    const paths = [...files.paths, ...(array.existing?.paths ?? [])];
    return attempt(`inspect ${files.directory}`, () =>
      paths.reduce((sum, path) => sum + (files.host.status(path)?.sizeBytes ?? 0), 0),
    );
  }

  #writeSample(): WriteSample {
    const { user, flash, array, catalog } = this.#bytesWritten();
    return [user, flash + array + catalog];
  }

  #bytesWritten(): Stats['bytesWritten'] {
    const { array, writer, files } = this.#parts;
    const { valuesEver, userBytes, hostBytes } = array.totals;
    return {
      user: writer.userBytes + Math.max(0, userBytes - valuesEver * REFERENCE_BYTES),
      flash:
        this.#earlierImageBytes + files.nand.hostBytesWritten + (files.room?.bytesWritten ?? 0),
      array: hostBytes,
      catalog: files.catalog.checkpoints.catalogBytes,
    };
  }

  #arrayStats(): ArrayStats {
    const { index, array } = this.#parts;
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
}
