import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { asWearwellError, detailsOf, WearwellError } from '../../devices/error.js';
import { delay, nowMillis, startTimer } from '../../devices/timers.js';
import type { Store } from '../api/store.js';
import { findHolder } from '../catalog/notice.js';
import { jobOptionsOf } from '../jobs/jobs.js';
import type { JobOptions } from '../jobs/record.js';
import type { WriteOptions } from '../store/arguments.js';
import { LOCK } from '../store/files.js';
import type { OpenOptions } from '../store/options.js';
import { RECEIPT_MILLIS } from '../store/receipts.js';
import { decodeFrame, encodeFrame } from './frames.js';
import { type Call, FIRST_CALL_ID, Link } from './link.js';
import { own } from './owner.js';
import {
  isAmong,
  JOB_STARTS,
  type Method,
  type Methods,
  type Owned,
  Session,
  UNREPEATABLE,
  WRITES,
} from './session.js';

export type ResultOf<Name extends Method> = Awaited<ReturnType<Methods[Name]>>;

const RETRY_MILLIS = 10;
/** For a holder that says that it will listen, and so must be opening or closing the store. */
const OWNER_PATIENCE_MILLIS = 60_000;
/** A reader that opens the store keeps writers out. So it lets them go first, and stays only so long. */
const [READER_COURTESY_MILLIS, READER_STAY_MILLIS] = [100, 1000];

/**
 * The way from one connection to the store: a session in this process if it is the owner, and
 * otherwise a link. When the owner goes, the next call finds another, or takes the store itself.
 */
export class Route {
  /** Defined while this process has the store open. A writer keeps it to the end. */
  owned: Owned | undefined;
  readonly #client = randomInt(1, 2 ** 48);
  #session: Session | undefined;
  #link: Link | undefined;
  /** Calls that wait for an owner, in order. */
  #stranded: Call[] = [];
  #seeking: Promise<void> | undefined;
  readonly #jobOptions = new Map<number, JobOptions>();
  #nextId = FIRST_CALL_ID;
  /** Settles when every call so far that closing must wait for is over. */
  #writes: Promise<unknown> | undefined;
  #hasUnsyncedWrites = false;
  #localCalls = 0;
  #leaving: Promise<void> | undefined;
  #isClosed = false;

  /** `patienceMillis` is how long to wait for a holder of the store that does not listen. */
  constructor(
    readonly directory: string,
    private readonly options: OpenOptions,
    private readonly patienceMillis: number,
  ) {}

  newId(): number {
    return this.#nextId++;
  }

  open(): Promise<void> {
    return this.#seek(this.options);
  }

  /** The store, if this process has it open to write. */
  get writer(): Store | undefined {
    return this.options.readOnly ? undefined : this.owned?.store;
  }

  /** Calls take effect in order. The caller may reuse its buffers on return. */
  call<Name extends Method>(
    method: Name,
    ...given: Parameters<Methods[Name]>
  ): Promise<ResultOf<Name>>;
  call(method: Method, ...given: unknown[]): Promise<unknown> {
    const answer = new Promise((resolve, reject) => {
      if (this.#isClosed) throw closed();
      if (this.#session) return resolve(this.#session.call(method, given));
      const id = this.newId();
      if (isAmong(JOB_STARTS, method)) return resolve(this.#startJob(id, method, given));
      this.#send({ id, method, frame: encodeFrame([id, method, ...given]), resolve, reject });
    });
    if (this.#session && this.options.readOnly) this.#countLocal(answer);
    else if (method === 'upload') this.#noteWrite(Promise.resolve(), given.at(-1));
    else if (!this.#session && isWrite(method)) this.#noteWrite(answer, given.at(-1));
    return answer;
  }

  /** For a handle that is done with. One that was lost with its owner needs no releasing. */
  release(id: number): void {
    if (this.#session || this.#link) this.call('release', id).catch(() => {});
  }

  /** Waits for the writes under way. Anything else that is unanswered fails with `CLOSED`. */
  async close(): Promise<void> {
    const flushed = this.#hasUnsyncedWrites && !this.owned ? this.call('flush') : undefined;
    this.#isClosed = true;
    try {
      await Promise.all([flushed, this.#writes]);
    } finally {
      await this.#leaving;
      await this.#seeking;
      this.#session?.close();
      await this.#link?.close();
      await this.owned?.store.close();
    }
  }

  #noteWrite(answer: Promise<unknown>, options: unknown): void {
    this.#writes = Promise.allSettled([this.#writes, answer]).then(() => {});
    this.#hasUnsyncedWrites ||= (options as WriteOptions | undefined)?.sync === false;
  }

  #countLocal(answer: Promise<unknown>): void {
    this.#localCalls++;
    void Promise.allSettled([answer]).then(() => this.#localCalls--);
  }

  /** Closes a store that was opened to read, as soon as nothing is using it. The next call seeks again. */
  #leave(): void {
    if (this.#isClosed) return;
    if (this.#localCalls > 0 || this.#session?.holdsAnything)
      return void startTimer(RETRY_MILLIS, () => this.#leave());
    this.#leaving = this.owned?.store.close().catch(() => {});
    this.owned = this.#session = undefined;
  }

  #send(call: Call): void {
    if (this.#link) return this.#link.send(call);
    this.#stranded.push(call);
    this.#seeking ??= this.#recover().finally(() => (this.#seeking = undefined));
  }

  /** A signal and a callback cannot travel, so they stay here and notices go between. */
  async #startJob(id: number, method: Method, [options, ...given]: unknown[]): Promise<unknown> {
    const { signal, onProgress } = jobOptionsOf(options);
    const abort = (): void => this.#link?.notify('abort', id);
    if (signal?.aborted)
      throw new WearwellError('ABORTED', 'the job was cancelled before it began', {
        cause: signal.reason,
      });
    signal?.addEventListener('abort', abort);
    this.#jobOptions.set(id, { signal, onProgress });
    try {
      return await new Promise((resolve, reject) => {
        const report: Call['onProgress'] = (progress) => {
          try {
            onProgress?.(progress);
          } catch {
            abort();
          }
        };
        this.#send({
          id,
          method,
          frame: encodeFrame([id, method, undefined, ...given]),
          resolve,
          reject,
          onProgress: report,
        });
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      this.#jobOptions.delete(id);
    }
  }

  #lose(calls: readonly Call[]): void {
    this.#link = undefined;
    // Closing waits for the writes, whoever comes to own the store.
    const isWanted =
      !this.#isClosed || calls.some(({ method }) => method === 'flush' || isWrite(method));
    for (const call of calls) {
      if (isWanted) this.#send(call);
      else call.reject(closed());
    }
  }

  async #recover(): Promise<void> {
    try {
      await this.#leaving;
      await delay(this.options.readOnly ? READER_COURTESY_MILLIS : 0);
      await this.#seek({ ...this.options, createIfMissing: false, errorIfExists: false });
    } catch (error) {
      for (const call of this.#stranded.splice(0))
        call.reject(isSentWrite(call) ? unknownOutcome(error) : error);
    }
  }

  async #seek(options: OpenOptions): Promise<void> {
    for (const start = nowMillis(); ; await delay(RETRY_MILLIS)) {
      try {
        this.owned = await own(this.directory, options);
        this.#session = new Session(this.owned, options.readOnly === true);
        if (options.readOnly) startTimer(READER_STAY_MILLIS, () => this.#leave());
        return this.#sendStranded();
      } catch (error) {
        if (detailsOf(error).reason !== 'held') throw error;
        const { socketPath, processId = 0 } = findHolder(join(this.directory, LOCK)) ?? {};
        this.#link = socketPath
          ? await Link.open({ socketPath, processId }, this.#client, options.readOnly === true)
          : undefined;
        if (this.#link) {
          this.#link.onLost = (calls) => this.#lose(calls);
          return this.#sendStranded();
        }
        if (nowMillis() - start > (socketPath ? OWNER_PATIENCE_MILLIS : this.patienceMillis))
          throw error;
      }
    }
  }

  #sendStranded(): void {
    for (const call of this.#stranded.splice(0)) {
      const refusal = this.#whyNotAgain(call);
      if (refusal) call.reject(refusal);
      else if (this.#link) this.#link.send(call);
      else this.#callHere(call);
    }
  }

  #whyNotAgain(call: Call): WearwellError | undefined {
    const { id, method, sentAtMillis } = call;
    if (this.#jobOptions.get(id)?.signal?.aborted)
      return new WearwellError('ABORTED', 'the job was cancelled');
    if (sentAtMillis === undefined) return undefined;
    if (isSentWrite(call) && nowMillis() - sentAtMillis > RECEIPT_MILLIS / 2)
      return unknownOutcome();
    if (!isAmong(UNREPEATABLE, method)) return undefined;
    const outcome =
      method === 'upload'
        ? 'the stream was stored whole or not at all'
        : 'the job may need resuming';
    return new WearwellError('CLOSED', `the process that owned the store has gone; ${outcome}`);
  }

  #callHere(call: Call): void {
    const [, method, ...given] = decodeFrame(call.frame) as [number, Method, ...unknown[]];
    if (isSentWrite(call)) given[0] = { client: this.#client, serial: call.id };
    if (this.#jobOptions.has(call.id)) given[0] = this.#jobOptions.get(call.id);
    try {
      const answer = Promise.resolve(this.#session?.call(method, given));
      this.#countLocal(answer);
      call.resolve(answer);
    } catch (error) {
      call.reject(asWearwellError(error, 'use the store'));
    }
  }
}

/** The last chunk of an upload is answered when the value is stored. */
function isWrite(method: Call['method']): boolean {
  return method === 'chunk' || isAmong(WRITES, method);
}

function isSentWrite({ method, sentAtMillis }: Call): boolean {
  return sentAtMillis !== undefined && isAmong(WRITES, method);
}

function unknownOutcome(cause?: unknown): WearwellError {
  const problem =
    'the process that owned the store has gone, and none could say whether this write was applied';
  return new WearwellError('IO', problem, { cause });
}

function closed(): WearwellError {
  return new WearwellError('CLOSED', 'the connection is closed');
}
