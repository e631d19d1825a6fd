import createDebug from 'debug';
import { nextTurn, nowMillis, onNextTick, startTimer, type Timer } from '../../devices/timers.js';
import type { PageLog } from '../../ftl/page-log.js';

const debug = createDebug('wearwell:store');

/** A small sync on a disk this quick runs in place: a thread would add a third to its latency. */
const QUICK_SYNC_MILLIS = 2;
const SMALL_SYNC_BYTES = 2 * 2 ** 20;
/** A lone writer's commits follow each other this many times before the event loop gets a turn. */
const MAX_COMMITS_IN_A_TURN = 8;
/** A commit that no other has followed for this long gets its mark. */
const REST_MILLIS = 1000;

/** Group commit: all the writes of one turn of the event loop, or made during a sync, share one. */
export class Committer {
  /** If false, elapsed time neither starts a commit nor shapes one, so that a simulation replays. */
  followsClock = true;
  readonly #ftl: PageLog;
  readonly #syncIntervalMillis: number;
  /** The cut that has not been made yet, and so will cover any write made now. */
  #nextCut: Promise<void> | undefined;
  /** The commit that has not begun yet, and so will cover any write made now. */
  #next: Promise<void> | undefined;
  /** Settles, without ever rejecting, when the latest commit is over. */
  #latest: Promise<void> = Promise.resolve();
  #isSyncing = false;
  #isStopped = false;
  #timer: Timer | undefined;
  /** A moving average, so that one slow sync does not change the way of syncing. */
  #smallSyncMillis = 0;
  /** The writes that are waiting for `#next`. */
  #waiting = 0;
  #commitsInTurn = 0;
  /** Whether the code now running was woken by a commit that it had to itself. */
  #followsLoneWrite = false;
  #restTimer: Timer | undefined;
  #lastCommitMillis = 0;

  constructor(ftl: PageLog, syncIntervalMillis: number) {
    this.#ftl = ftl;
    this.#syncIntervalMillis = syncIntervalMillis;
  }

  /** Resolves when every write made so far is durable. */
  commit(): Promise<void> {
    this.#waiting++;
    if (!this.#next) {
      this.#next = this.#commitAfter(this.#latest);
      this.#latest = this.#next.catch(() => {});
    }
    return this.#next;
  }

  /** Starts the sync for the next commit now, unless other writes are already waiting to share it. */
  syncAhead(): void {
    if (this.#next || this.#isSyncing) return;
    // The commit that follows finds the failure in the sequencer.
    this.#latest = this.#syncAsync().catch(() => {});
  }

  /**
   * Resolves when every write made so far has reached the operating system, and so outlives this
   * process. A commit follows within the interval; if that fails, the next write, flush or close says so.
   */
  commitLater(): Promise<void> {
    if (this.followsClock)
      this.#timer ??= startTimer(this.#syncIntervalMillis, () => this.#commitDue());
    // Writes that are made together, with no `await` between them, share one call to the host.
    return (this.#nextCut ??= Promise.resolve().then(() => {
      this.#nextCut = undefined;
      this.#ftl.checkHealthy();
      this.#ftl.cut();
    }));
  }

  /** Cancels its timers, for a store that is closing. Commits that are asked for still run. */
  stop(): void {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#restTimer?.cancel();
  }

  /** For the end of the process, when no further turn will come. */
  commitNow(): void {
    if (this.#ftl.unsyncedPages > 0) this.#ftl.sync();
    this.#mark();
  }

  #commitDue(): void {
    this.#timer = undefined;
    void this.commit();
  }

  async #commitAfter(previous: Promise<void>): Promise<void> {
    await previous;
    await this.#gather();
    const isLone = this.#waiting === 1;
    this.#waiting = 0;
    this.#next = undefined;
    this.#watchForRest();

    const ftl = this.#ftl;
    ftl.checkHealthy();
    if (ftl.unsyncedPages === 0) return;
    if (ftl.unsyncedPages * ftl.part.pageSizeBytes > SMALL_SYNC_BYTES) return this.#syncAsync();
    const start = nowMillis();
    const isInPlace = !this.followsClock || this.#smallSyncMillis < QUICK_SYNC_MILLIS;
    if (isInPlace) ftl.sync();
    else await this.#syncAsync();
    const millis = nowMillis() - start;
    this.#smallSyncMillis += (millis - this.#smallSyncMillis) / 8;
    if (this.followsClock && isLone && millis < QUICK_SYNC_MILLIS / 4) this.#expectLoneWrite();
  }

  /** Waits for more writes to share the commit: a turn of the event loop, unless none is likely. */
  #gather(): Promise<void> {
    const staysInTurn = this.#followsLoneWrite && ++this.#commitsInTurn < MAX_COMMITS_IN_A_TURN;
    if (!staysInTurn) this.#commitsInTurn = 0;
    return staysInTurn ? new Promise(onNextTick) : nextTurn();
  }

  /** The next tick comes when everything that this commit wakes has run. */
  #expectLoneWrite(): void {
    this.#followsLoneWrite = true;
    onNextTick(() => (this.#followsLoneWrite = false));
  }

  #watchForRest(): void {
    if (this.#isStopped || !this.followsClock) return;
    this.#lastCommitMillis = nowMillis();
    this.#restTimer ??= startTimer(REST_MILLIS, () => this.#markIfAtRest());
  }

  #markIfAtRest(): void {
    const leftMillis = this.#isSyncing
      ? REST_MILLIS
      : Math.ceil(this.#lastCommitMillis + REST_MILLIS - nowMillis());
    this.#restTimer =
      leftMillis > 0 ? startTimer(leftMillis, () => this.#markIfAtRest()) : undefined;
    if (!this.#restTimer) this.#mark();
  }

  /** A failure loses no write. If it has stopped the store, the next write or close says so. */
  #mark(): void {
    try {
      this.#ftl.markDurable();
    } catch (error) {
      debug('cannot mark the last commit as durable: %s', error);
    }
  }

  async #syncAsync(): Promise<void> {
    this.#isSyncing = true;
    try {
      await this.#ftl.syncAsync();
    } finally {
      this.#isSyncing = false;
    }
  }
}
