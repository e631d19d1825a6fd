// The store: keys and values in the FTL's pages and on the array. This file only wires its parts
// together. writer.ts is the write path, view.ts the read path, and values.ts and inspection.ts
// are what the floors above may use.
import { runAtOnce, type Steps } from '../../devices/steps.js';
import { IMAGE_FORMAT } from '../../devices/nand/image/header.js';
import { ImageLayout } from '../../devices/nand/image/layout.js';
import type { FlashMaintenance } from '../../ftl/flash-maintenance.js';
import { Ftl } from '../../ftl/ftl.js';
import { Maintainer } from '../../ftl/maintainer.js';
import type { LogTail, PageLog } from '../../ftl/page-log.js';
import type { PageOwner } from '../../ftl/page-owner.js';
import { NO_PAGE } from '../../ftl/page-tag.js';
import { Admission } from './admission.js';
import { ArrayTier } from './array/tier.js';
import { Capacity } from './capacity.js';
import { Committer } from './committer.js';
import { Compressor } from './compression/compressor.js';
import { Dictionaries } from './compression/dictionaries.js';
import { Eviction } from './eviction.js';
import { Expiry } from './expiry.js';
import { dictionaryFileIn, type StoreFiles } from './files.js';
import { demandOf, ImageBudget } from './image-budget.js';
import { KeyIndex } from './index/key-index.js';
import type { Inspection } from './inspection.js';
import { KeyHeat, STREAM_COUNT } from './key-heat.js';
import { Lifecycle } from './lifecycle.js';
import { RecordFormat } from './log/format.js';
import { Logs } from './log/logs.js';
import { PageCache } from './log/page-cache.js';
import { PageSpace } from './log/page-space.js';
import { Repacker } from './log/repacker.js';
import { Replay } from './log/replay.js';
import { ValueReader } from './log/value-reader.js';
import type { Settings } from './options.js';
import { Receipts } from './receipts.js';
import { Statistics } from './stats.js';
import { StoredValues } from './stored-values.js';
import type { Values } from './values.js';
import { Versions } from './versions.js';
import { View } from './view.js';
import { Writer } from './writer.js';

/** The parts of an open store, recovered from its files. Constructing it writes nothing. */
export class Core {
  readonly ftl: PageLog;
  readonly lifecycle: Lifecycle;
  readonly format: RecordFormat;
  readonly cache: PageCache;
  readonly space: PageSpace;
  readonly versions: Versions;
  readonly logs: Logs;
  readonly heat: KeyHeat;
  readonly dictionaries: Dictionaries;
  readonly compressor: Compressor;
  readonly reader: ValueReader;
  readonly capacity: Capacity;
  readonly budget: ImageBudget;
  readonly expiry: Expiry;
  readonly receipts = new Receipts();
  readonly admission: Admission;
  /** Only in the cache mode. */
  readonly eviction: Eviction | undefined;
  readonly writer: Writer;
  readonly committer: Committer;
  readonly array: ArrayTier;
  readonly statistics: Statistics;

  readonly flash: FlashMaintenance;
  readonly values: Values;
  readonly inspection: Inspection;

  /** Takes charge of the files, and closes them if they hold no store that opens. */
  static over(files: StoreFiles, settings: Settings): Core {
    return runAtOnce(Core.opening(files, settings));
  }

  /** As `over`, in steps. */
  static *opening(files: StoreFiles, settings: Settings): Steps<Core> {
    let core: Core | undefined;
    try {
      const index = new KeyIndex(files.nand.part.pageSizeBytes, files.nand.pageCount);
      yield* index.load(files.catalog.checkpoints);
      core = new Core(files, settings, index);
      const openPages = core.logs.open.map(({ page }) => page);
      yield* core.space.open(index.entries, openPages);
      core.ftl.checkImageIsWhole();
      core.expiry.watch();
      return core;
    } catch (error) {
      core?.array.close();
      files.close();
      throw error;
    }
  }

  /** Each part is given `this` as the few earlier parts that its own `Parts` names. */
  private constructor(
    readonly files: StoreFiles,
    readonly settings: Settings,
    readonly index: KeyIndex,
  ) {
    const { nand, catalog } = files;
    const { checkpoints } = catalog;
    const { pageSizeBytes } = nand.part;
    const ftl = new Ftl(nand, {
      logicalPageCount: nand.pageCount,
      streamCount: STREAM_COUNT,
      checkpoints,
    });
    this.ftl = ftl;
    this.flash = new Maintainer(ftl);
    this.lifecycle = new Lifecycle(ftl, settings.readOnly);
    this.format = new RecordFormat(pageSizeBytes);
    this.cache = new PageCache(settings.cacheBytes, pageSizeBytes, nand.pageCount);
    this.space = new PageSpace(ftl, this.format, this.cache);
    this.versions = new Versions(this.index, this.space, (id) => this.array.release(id));
    this.expiry = new Expiry(this);
    this.logs = new Logs(this);
    this.heat = new KeyHeat(this);
    const { identity, compression = false } = catalog.configuration;
    const dictionaryFile = dictionaryFileIn(files.host, files.directory, identity);
    this.dictionaries = new Dictionaries(dictionaryFile, catalog.dictionaries);
    this.compressor = new Compressor(settings.compression ?? compression, this.dictionaries);
    this.reader = new ValueReader(this);
    this.capacity = new Capacity(this, settings.maxCapacityBytes);
    this.budget = new ImageBudget(this, settings.spaceFactor);

    const tail = ftl.attach(this.#asPageOwner());
    const replayedBytes = this.#replay(tail);
    this.expiry.open(Math.max(tail.horizon, checkpoints.loadHead()?.counters.horizon ?? 0));
    this.receipts.load(tail.note, checkpoints.loadHead()?.counters);
    this.expiry.isFrozen = settings.callerHoldsLock ?? false;
    if (files.room) files.room.demand = demandOf(this);

    const {
      userBytes = 0,
      imageBytes = 0,
      pagesProgrammed = 0,
    } = checkpoints.loadHead()?.counters ?? {};
    const replayedPages = this.flash.pagesProgrammed - pagesProgrammed;
    const earlierImageBytes =
      imageBytes + replayedPages * new ImageLayout(nand.part, IMAGE_FORMAT).strideBytes;
    const { evictAboveBytes, readOnly } = settings;
    if (evictAboveBytes !== undefined && !readOnly)
      this.eviction = new Eviction(this, evictAboveBytes);
    this.admission = new Admission(this);
    this.writer = new Writer(this, userBytes + replayedBytes);
    this.committer = new Committer(ftl, settings.syncIntervalMillis);
    this.array = new ArrayTier(this, settings.disks);
    this.statistics = new Statistics(this, earlierImageBytes);
    this.values = new StoredValues(this);
    this.inspection = this.#asInspection();
  }

  /** Returns the bytes that users had written since the checkpoint. */
  #replay(tail: LogTail): number {
    const replay = new Replay(this.index, this.format, tail);
    for (const { page, data, link } of tail.pages) replay.page(page, data, link);
    this.logs.resume(tail.openPages);
    for (const { page, bytes } of this.logs.open) replay.page(page, bytes, NO_PAGE);
    return replay.userBytes;
  }

  #asPageOwner(): PageOwner {
    const { logs, heat, index, space, expiry, receipts } = this;
    const repacker = new Repacker(this);
    return {
      repack: (pages, destination, mostPages) => repacker.repack(pages, destination, mostPages),
      get openPages() {
        return logs.open;
      },
      get horizon() {
        return expiry.horizon;
      },
      get note() {
        return receipts.encoded;
      },
      streamForCopy: (page) => heat.groupForCopy(page),
      drain: () => logs.drain(),
      discardDead: () => space.discardRetired(),
      budget: this.budget,
      get wantsCheckpoint() {
        return index.wantsCheckpoint;
      },
      checkpoint: () => ({
        updates: [index.series.update()],
        counters: {
          ...this.statistics.totalsToSave(),
          ...index.sizes,
          ...receipts.counters,
          horizon: expiry.horizon,
        },
      }),
    };
  }

  #asInspection(): Inspection {
    const { lifecycle, statistics, index, versions, format, reader, flash, files } = this;
    return {
      ...{ statistics, index, versions, format, reader, flash },
      checkOpen: () => lifecycle.checkOpen(),
      view: new View(this),
      entries: index.entries,
      dictionaries: this.dictionaries,
      catalog: files.catalog,
    };
  }
}
