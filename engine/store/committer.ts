import type { Core } from './core.js';

/** How long a write made with `sync: false` waits for a commit. */
const LAZY_COMMIT_MILLIS = 50;
/** A small sync on a disk this quick runs in place: a thread would add a third to its latency. */
const QUICK_SYNC_MILLIS = 2;
const SMALL_SYNC_BYTES = 256 * 1024;

/** Group commit: all the writes of one turn of the event loop, or made during a sync, share one. */
export class Committer {
  /** If false, elapsed time neither starts a commit nor shapes one, so that a simulation replays. */
  followsClock = true;
  readonly #core: Core;
  /** The commit that has not begun yet, and so will cover any write made now. */
  #next: Promise<void> | undefined;
  /** Settles, without ever rejecting, when the latest commit is over. */
  #latest: Promise<void> = Promise.resolve();
  #isSyncing = false;
  #timer: NodeJS.Timeout | undefined;
  /** A moving average, so that one slow sync does not change the way of syncing. */
  #smallSyncMillis = 0;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Resolves when every write made so far is durable. */
  commit(): Promise<void> {
    if (!this.#next) {
      this.#next = this.#commitAfter(this.#latest);
      this.#latest = this.#next.catch(() => {});
    }
    return this.#next;
  }

  /** Starts the sync for the next commit now, unless other writes are already waiting to share it. */
  syncAhead(): void {
    if (this.#next || this.#isSyncing) return;
    this.#core.log.drain();
    // The commit that follows finds the failure in the sequencer.
    this.#latest = this.#syncAsync().catch(() => {});
  }

  /** Nobody waits for this commit; if it fails, the next write, flush or close says so. */
  commitSoon(): void {
    if (!this.followsClock) return;
    this.#timer ??= setTimeout(() => void this.commit(), LAZY_COMMIT_MILLIS).unref();
  }

  /** For the end of the process, when no further turn will come. */
  commitNow(): void {
    const { log, ftl } = this.#core;
    log.drain();
    if (ftl.sequencer.unsyncedPages > 0) ftl.sequencer.sync();
  }

  async #commitAfter(previous: Promise<void>): Promise<void> {
    await previous;
    await new Promise(setImmediate);
    this.#next = undefined;
    clearTimeout(this.#timer);
    this.#timer = undefined;

    const { log, ftl, format } = this.#core;
    const { sequencer } = ftl;
    sequencer.checkHealthy();
    log.drain();
    if (sequencer.unsyncedPages === 0) return;
    if (sequencer.unsyncedPages * format.pageSizeBytes > SMALL_SYNC_BYTES) return this.#syncAsync();
    const start = performance.now();
    if (!this.followsClock || this.#smallSyncMillis < QUICK_SYNC_MILLIS) sequencer.sync();
    else await this.#syncAsync();
    this.#smallSyncMillis += (performance.now() - start - this.#smallSyncMillis) / 8;
  }

  async #syncAsync(): Promise<void> {
    this.#isSyncing = true;
    try {
      await this.#core.ftl.sequencer.syncAsync();
    } finally {
      this.#isSyncing = false;
    }
  }
}
