import { Ftl } from '../../ftl/ftl.js';
import type { PageOwner } from '../../ftl/page-owner.js';
import type { LogicalPage } from '../../ftl/page-tag.js';
import { ImageLayout } from '../../devices/nand/image-layout.js';
import { asWearwellError, WearwellError } from '../../devices/error.js';
import { ArrayTier } from './array/tier.js';
import { Committer } from './committer.js';
import type { StoreFiles } from './files.js';
import { KeyIndex } from './index/key-index.js';
import { RecordFormat } from './log/format.js';
import { LogWriter } from './log/log-writer.js';
import { PageCache } from './log/page-cache.js';
import { PageSpace } from './log/page-space.js';
import { Repacker } from './log/repacker.js';
import { Replay } from './log/replay.js';
import { ValueReader } from './log/value-reader.js';
import type { Settings } from './options.js';
import { writeSampleOf } from './stats.js';
import { Versions } from './versions.js';
import { Writer } from './writer.js';

/** The working parts of an open store, recovered from its files. Constructing it writes nothing. */
export class Core implements PageOwner {
  readonly ftl: Ftl;
  readonly format: RecordFormat;
  readonly index: KeyIndex;
  readonly cache: PageCache;
  readonly space: PageSpace;
  readonly versions: Versions;
  readonly log: LogWriter;
  readonly values: ValueReader;
  readonly array: ArrayTier;
  readonly writer = new Writer(this);
  readonly committer = new Committer(this);
  /** Bytes of keys and values that users have written over the life of the store. */
  userBytes: number;
  isClosed = false;
  /** Called as closing begins. */
  readonly closeListeners = new Set<() => void>();
  readonly #repacker: Repacker;
  /** Set if a change to the index was cut short, after which it may show half a batch. */
  #indexFailure: WearwellError | undefined;
  readonly #earlierImageBytes: number;

  /** Takes charge of the files, and closes them if they hold no store that opens. */
  static over(files: StoreFiles, settings: Settings): Core {
    try {
      return new Core(files, settings);
    } catch (error) {
      files.close();
      throw error;
    }
  }

  private constructor(
    readonly files: StoreFiles,
    readonly settings: Settings,
  ) {
    const { nand, catalog } = files;
    const { checkpoints } = catalog;
    const { pageSizeBytes } = nand.part;
    this.ftl = new Ftl(nand, { logicalPageCount: nand.pageCount, checkpoints });
    this.format = new RecordFormat(pageSizeBytes);
    this.index = new KeyIndex(pageSizeBytes, nand.pageCount);
    const cache = new PageCache(settings.cacheBytes, pageSizeBytes, nand.pageCount);
    this.cache = cache;
    this.space = new PageSpace(this.ftl, this.format, cache);
    this.versions = new Versions(this.index, this.space, (id) => this.array.release(id));
    this.log = new LogWriter(this.ftl, this.format, this.space);
    this.values = new ValueReader(this.ftl, this.format, cache, this.log);
    this.#repacker = new Repacker(this);

    this.index.load(checkpoints);
    const replay = new Replay(this.index, this.format);
    this.ftl.attach(this, (page, data) => replay.page(page, data));
    this.#openSpace();

    const {
      userBytes = 0,
      imageBytes = 0,
      pagesProgrammed = 0,
    } = checkpoints.loadHead()?.counters ?? {};
    const replayedPages = this.ftl.counters.pagesProgrammed - pagesProgrammed;
    this.userBytes = userBytes + replay.userBytes;
    this.#earlierImageBytes = imageBytes + replayedPages * new ImageLayout(nand.part).strideBytes;
    this.array = new ArrayTier(this);
  }

  /** Bytes written to the flash image over the life of the store. */
  get imageBytes(): number {
    return this.#earlierImageBytes + this.files.nand.hostBytesWritten;
  }

  /** The most that `space.heldBytes` may reach. */
  get usableBytes(): number {
    return this.ftl.budget.usablePages * this.format.payloadBytes;
  }

  checkOpen(): void {
    if (this.isClosed) throw new WearwellError('CLOSED', 'the store is closed');
    if (this.#indexFailure) throw this.#indexFailure;
  }

  /** For a change to the index that failed half-way: nothing may read it, and no checkpoint save it. */
  halt(cause: unknown): never {
    const { message } = asWearwellError(cause, 'update the index');
    this.#indexFailure = new WearwellError('IO', `${message}; close and reopen the store`, {
      cause,
    });
    return this.ftl.sequencer.halt(this.#indexFailure);
  }

  checkWritable(): void {
    this.checkOpenToWrite();
    this.ftl.checkWritable();
  }

  /** Whatever the state of the flash. */
  checkOpenToWrite(): void {
    this.checkOpen();
    if (this.settings.readOnly) {
      throw new WearwellError('READ_ONLY', 'the store was opened read-only; reopen it to write');
    }
  }

  /** Nothing may be running on the array. */
  closeFiles(): void {
    try {
      this.array.close();
    } finally {
      this.files.close();
    }
  }

  repack(pages: readonly LogicalPage[]): void {
    this.#repacker.repack(pages);
  }

  drain(): void {
    this.log.drain();
  }

  checkpoint(): ReturnType<PageOwner['checkpoint']> {
    this.files.catalog.checkpoints.addSample(writeSampleOf(this));
    return {
      updates: [this.index.series.update()],
      counters: { userBytes: this.userBytes, imageBytes: this.imageBytes, ...this.index.sizes },
    };
  }

  #openSpace(): void {
    const { entries } = this.index;
    this.space.open((visit) => {
      for (let slot = 0; slot < entries.slotCount; slot++) {
        const placement = entries.placement(slot);
        if (placement) visit(entries.keyBytes(slot), placement);
      }
    });
  }
}
