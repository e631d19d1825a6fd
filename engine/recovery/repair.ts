import { join } from 'node:path';
import { WearwellError } from '../../devices/error.js';
import type { Host } from '../../devices/host/host.js';
import { salvagedEraseCounts } from '../../devices/nand/image/salvaged-wear.js';
import { Lock } from '../catalog/lock.js';
import { CATALOG, checkNotUnfinishedBackup, IMAGE, LOCK } from '../store/files.js';
import { openUnderLock } from '../store/open.js';
import { Ownership } from '../store/ownership.js';
import { check, type CheckProblem } from './check.js';
import { unlessDamaged } from './damage.js';
import { NewStore } from './new-store.js';
import { OldDisks } from './old-disks.js';
import { RawImage } from './raw-image.js';
import { Replacement } from './replacement.js';
import { loadReport, type RepairReport, saveReport } from './report.js';
import { salvageByIndex, salvageByTags, type Salvaged } from './salvage.js';
import { type SalvagedMetadata, salvageMetadata } from './salvaged-metadata.js';

/** These say that the catalog describes some other state of the flash. */
const MISMATCHES: readonly CheckProblem['kind'][] = ['mapping', 'index'];

type Salvage = Iterable<Salvaged> | AsyncIterable<Salvaged>;

/** As `repair`, with the files reached through `host`. */
export async function repairOn(
  host: Host,
  directory: string,
  dryRun = false,
): Promise<RepairReport> {
  const names = host.status(directory)?.kind === 'directory' ? host.list(directory) : [];
  checkNotUnfinishedBackup(directory, names);
  const hasCatalog = names.includes(CATALOG) && names.includes(LOCK);
  const isHalfDone = (): boolean => names.length > 0 && new Replacement(host, directory).isHalfDone;
  if (!hasCatalog && !names.includes(IMAGE) && !isHalfDone()) {
    throw new WearwellError('NOT_FOUND', `there is no store in ${directory}; check the path`);
  }
  const lock = new Lock(join(directory, LOCK), dryRun ? 'shared' : 'exclusive');
  try {
    const guarded = dryRun ? host : new Ownership(host, lock).host;
    const replacement = new Replacement(guarded, directory);
    if (replacement.isHalfDone) {
      if (!dryRun) replacement.finish();
      return loadReport(host, replacement.kept);
    }
    if (!dryRun) replacement.tidy();
    return await new Repair(guarded, directory, dryRun ? undefined : replacement).run();
  } finally {
    lock.release();
  }
}

/** One repair, under the lock. Without a `replacement` it only reads. */
class Repair {
  readonly #metadata: SalvagedMetadata;
  readonly #disks: OldDisks;

  constructor(
    private readonly host: Host,
    private readonly directory: string,
    private readonly replacement: Replacement | undefined,
  ) {
    this.#metadata = salvageMetadata(host, directory);
    this.#disks = new OldDisks(host, directory, this.#metadata);
  }

  run(): Promise<RepairReport> {
    return this.#run().finally(() => this.#disks.removeStandIns());
  }

  async #run(): Promise<RepairReport> {
    const { host, directory, replacement } = this;
    const unusable = this.#disks.unusable();
    if (!replacement) {
      for (const disk of unusable) this.#disks.standIn(disk);
    } else if (unusable.length > 0) {
      replacement.makeKept();
      for (const disk of unusable)
        this.#disks.relabel(disk, join(replacement.kept, `disk-${disk}.img`));
    }
    const image = new RawImage(
      host,
      join(directory, IMAGE),
      this.#metadata.configuration.part,
      this.#metadata.format,
    );
    const report = await this.#salvage(image, unusable.length > 0).finally(() => image.close());
    if (!replacement || report.action === 'none') return report;
    if (unusable.length === 0) replacement.makeKept();
    saveReport(host, replacement.kept, report);
    // Disks that no catalog describes would stand in the way of a new array.
    const strays = host.list(directory).filter((name) => /^disk-\d+\.img/.test(name));
    replacement.commit(this.#metadata.array ? [] : strays);
    return { ...report, keptIn: replacement.kept };
  }

  async #salvage(image: RawImage, hasBadDisk: boolean): Promise<RepairReport> {
    const disks = this.#metadata.array && this.#disks.paths;
    const store = unlessDamaged(() => openUnderLock(this.host, this.directory, disks));
    if (store) {
      const { inspection, values } = store;
      try {
        const unreadable = new Set<string>();
        const kinds = new Set<CheckProblem['kind']>();
        const { ok, counts } = await check(inspection, ({ kind, key }) => {
          kinds.add(kind);
          if (key) unreadable.add(key.toString('latin1'));
        });
        if (ok && !hasBadDisk) return { ...emptyReport('none'), keys: counts.keys };
        if (!MISMATCHES.some((kind) => kinds.has(kind))) {
          return await this.#gather('salvage', salvageByIndex(inspection, unreadable));
        }
      } finally {
        await values.close();
      }
    }
    return this.#gather('rebuild', salvageByTags(image, this.#disks, this.#metadata));
  }

  async #gather(action: RepairReport['action'], salvage: Salvage): Promise<RepairReport> {
    const { host, replacement } = this;
    const report = emptyReport(action);
    const { blockCount } = this.#metadata.configuration.part;
    const eraseCounts = salvagedEraseCounts(host, join(this.directory, IMAGE), blockCount);
    replacement?.begin();
    const target =
      replacement && new NewStore(host, replacement.building, this.#metadata, eraseCounts);
    let keyCount = 0;
    try {
      for await (const { key, value, expiresAt, isReverted } of salvage) {
        if (!value) {
          report.lost.push(key);
          continue;
        }
        if (isReverted) report.reverted.push(key);
        else if (action === 'rebuild') report.doubtful.push(key);
        await target?.add(key, value, expiresAt);
        keyCount++;
      }
      await target?.finish();
    } finally {
      await target?.close();
    }
    for (const keys of [report.lost, report.reverted, report.doubtful]) {
      keys.sort((one, other) => one.compare(other));
    }
    return { ...report, keys: keyCount };
  }
}

function emptyReport(action: RepairReport['action']): RepairReport {
  return { action, keys: 0, lost: [], reverted: [], doubtful: [] };
}
