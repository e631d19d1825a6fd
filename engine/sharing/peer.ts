import type { Socket } from 'node:net';
import { WearwellError } from '../../devices/error.js';
import { nextTurn } from '../../devices/timers.js';
import type { JobOptions } from '../jobs/record.js';
import { decodeFrame, encodeFrame, malformed } from './frames.js';
import {
  errorToSend,
  MAX_BYTES_IN_FLIGHT,
  MAX_REQUESTS_IN_FLIGHT,
  NOTICE,
  VERSION,
  Wire,
} from './protocol.js';
import {
  isAmong,
  JOB_STARTS,
  type Method,
  type Owned,
  Session,
  type Ticket,
  WRITES,
} from './session.js';

interface Request {
  readonly id: number;
  readonly method: Method;
  readonly given: unknown[];
  readonly bytes: number;
}

/** No request is begun while the client has this much yet to read. */
const MAX_BACKLOG_BYTES = 2 ** 20;
const MAX_SILENCES = 3;

/** The owner's end of one client's socket. It serves requests in order, and drops a client that breaks a rule. */
export class Peer {
  readonly #owned: Owned;
  readonly #wire: Wire;
  #session: Session | undefined;
  #client = 0;
  /** Requests that have arrived and not begun. */
  readonly #queue: Request[] = [];
  readonly #inFlight = { requests: 0, bytes: 0 };
  readonly #jobs = new Map<number, AbortController>();
  /**
   * A write that was refused. Nothing later begins until the client has seen that, so after a
   * failover the client knows that any write below its receipt, and still unanswered, was applied.
   */
  #unseenId: number | undefined;
  /** Nothing begins until a chunk has been taken. That bounds memory, and keeps a large put in order. */
  #isFeeding = false;
  #isWaitingToServe = false;
  #silences = 0;

  constructor(socket: Socket, owned: Owned, onClose: () => void) {
    this.#owned = owned;
    this.#wire = new Wire(socket, (frame) => this.#receive(frame));
    socket.on('data', () => (this.#silences = 0));
    socket.on('drain', () => this.#serve());
    socket.on('close', () => {
      this.drop();
      onClose();
    });
  }

  /** Releases all that the client held. Its unanswered requests are the client's to send again. */
  drop(): void {
    this.#wire.socket.destroy();
    this.#queue.length = 0;
    this.#session?.close();
    for (const job of this.#jobs.values()) job.abort();
    this.#owned.core.receipts.noteGone(this.#client);
    this.#client = 0;
  }

  /** Call it at each interval between pings. */
  dropIfStalled(): void {
    const isIdle = this.#session?.holdsAnything === false && this.#queue.length === 0;
    const costsNothing =
      isIdle && !this.#wire.splitter.isInMidFrame && this.#wire.backlogBytes === 0;
    if (++this.#silences > MAX_SILENCES && !costsNothing) this.drop();
  }

  #receive(frame: Buffer): void {
    const message = decodeFrame(frame);
    if (!Array.isArray(message)) throw malformed();
    const [id, method, ...given] = message as unknown[];
    if (typeof id !== 'number' || typeof method !== 'string') throw malformed();
    if (!this.#session) return this.#greet(id, method, given);
    if (id === NOTICE) return this.#notice(method, given[0]);
    const inFlight = this.#inFlight;
    const isWithinLimits =
      ++inFlight.requests <= MAX_REQUESTS_IN_FLIGHT &&
      (inFlight.bytes += frame.length) <= MAX_BYTES_IN_FLIGHT;
    if (!isWithinLimits || !Object.hasOwn(this.#session.methods, method)) throw malformed();
    const request = { id, method: method as Method, given, bytes: frame.length };
    if (isAmong(JOB_STARTS, method)) this.#jobs.set(id, new AbortController());
    this.#queue.push(request);
    this.#serve();
  }

  #greet(id: number, method: string, [version, client, isReadOnly]: unknown[]): void {
    if (method !== 'hello') throw malformed();
    if (version !== VERSION) {
      const problem = `the process that owns the store speaks version ${VERSION} of Wearwell's protocol, and this one version ${String(version)}; use the same release in both`;
      this.#wire.socket.end(
        encodeFrame([id, 'error', errorToSend(new WearwellError('UNSUPPORTED_FORMAT', problem))]),
      );
      return;
    }
    if (!isSerial(client)) throw malformed();
    this.#client = client;
    this.#owned.core.receipts.noteHere(client);
    this.#session = new Session(this.#owned, isReadOnly !== false);
    this.#wire.send(encodeFrame([id, 'result']));
  }

  #notice(kind: string, id: unknown): void {
    if (kind === 'abort') this.#jobs.get(Number(id))?.abort();
    else if (kind === 'bye') this.#owned.core.receipts.forget(this.#client);
    else if (kind === 'seen' && id === this.#unseenId) this.#unseenId = undefined;
    else if (kind !== 'ping') throw malformed();
    this.#serve();
  }

  #serve(): void {
    while (this.#unseenId === undefined && !this.#isFeeding && this.#queue.length > 0) {
      if (this.#wire.backlogBytes > MAX_BACKLOG_BYTES) return this.#serveLater();
      const request = this.#queue.shift();
      if (request) this.#begin(request);
    }
  }

  /** If the socket is full, its `drain` comes instead. */
  #serveLater(): void {
    this.#wire.flush();
    if (this.#isWaitingToServe || this.#wire.socket.writableNeedDrain) return;
    this.#isWaitingToServe = true;
    void nextTurn().then(() => {
      this.#isWaitingToServe = false;
      this.#serve();
    });
  }

  #begin(request: Request): void {
    const { id, method, given } = request;
    // A write's first argument is its ticket, and a job's is its options. The owner makes both.
    const ticket: Ticket | undefined = isAmong(WRITES, method)
      ? { client: this.#client, serial: id }
      : undefined;
    if (ticket) given[0] = ticket;
    if (isAmong(JOB_STARTS, method)) given[0] = this.#jobOptions(id);
    if (ticket && !isSerial(id)) return this.drop();
    const mustBeSeen = (): boolean => ticket !== undefined && !ticket.isApplied;
    const fail = (error: unknown): void => {
      try {
        this.#end(request, 'error', errorToSend(error), mustBeSeen());
      } catch {
        // The error quotes so much of the request that no frame holds it.
        this.drop();
      }
    };
    const succeed = (result: unknown): void => this.#end(request, 'result', result, mustBeSeen());
    try {
      const result = this.#session?.call(method, given);
      if (!(result instanceof Promise)) succeed(result);
      else if (method === 'chunk') this.#waitFor(result.then(succeed).catch(fail));
      else result.then(succeed).catch(fail);
    } catch (error) {
      fail(error);
    }
    if (mustBeSeen()) this.#unseenId = id;
  }

  #waitFor(feeding: Promise<void>): void {
    this.#isFeeding = true;
    void feeding.then(() => {
      this.#isFeeding = false;
      this.#serve();
    });
  }

  #jobOptions(id: number): JobOptions {
    return {
      signal: this.#jobs.get(id)?.signal,
      onProgress: (progress) => {
        if (this.#wire.backlogBytes <= MAX_BACKLOG_BYTES)
          this.#wire.send(encodeFrame([id, 'progress', progress]));
      },
    };
  }

  /** Throws, having changed nothing, for a result that no frame can hold. */
  #end({ id, bytes }: Request, kind: 'result' | 'error', body: unknown, mustBeSeen: boolean): void {
    this.#wire.send(encodeFrame([id, kind, body, mustBeSeen]));
    this.#jobs.delete(id);
    this.#inFlight.requests--;
    this.#inFlight.bytes -= bytes;
  }
}

/** A receipt has six bytes for each of its two numbers. */
function isSerial(given: unknown): given is number {
  return typeof given === 'number' && Number.isInteger(given) && given > 0 && given < 2 ** 48;
}
