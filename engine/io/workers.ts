// Calls to a worker thread: `WorkerThread` is the caller's side, and `serve` is the thread's.
import { type MessagePort, parentPort, Worker, workerData } from 'node:worker_threads';
import {
  asWearwellError,
  DetailedError,
  detailsOf,
  type Diagnosis,
  type ErrorCode,
  invariant,
  type WearwellError,
} from '../../devices/error.js';
import { hasAddressSpace, outOfAddressSpace } from './address-space.js';

/** Synchronous functions whose arguments and results can be cloned; shared memory is not copied. */
export type Service<Self> = Record<keyof Self, (...args: never[]) => unknown>;

interface Call {
  readonly method: string;
  readonly args: unknown[];
}

/** An error as plain data, since cloning one for another thread would drop its code and details. */
interface Failure {
  readonly code: ErrorCode;
  readonly details: Diagnosis;
}

type Reply<Value> = { value: Value } | Failure;

/** Buffers are in shared memory, so a thread's own heap need not count against any budget. */
const YOUNG_HEAP_MB = 2;
/** Address space for a thread's compiled JavaScript. By default V8 reserves 512 MB for each. */
const CODE_RANGE_MB = 16;
/** The address space of a thread: that, its stack and its heap. */
const THREAD_BYTES = 40 * 2 ** 20;

/** Threads that may not have taken their address space yet. */
const starting = new Set<Worker>();

/**
 * A service that runs on a thread of its own, which keeps the process alive only while a call is
 * running. Starting one takes some tens of milliseconds, so small work is better done in place.
 */
export class WorkerThread<Methods extends Service<Methods>> {
  readonly #worker: Worker;
  readonly #signal: AbortSignal;
  readonly #calls: { settle(reply: Reply<unknown>): void }[] = [];
  readonly #onAbort = (): void => void this.close();
  #failure: WearwellError | undefined;
  #closed: Promise<void> | undefined;

  /** `script` is the compiled name of a module whose statement `serve(…)` is given `setup`. */
  constructor(script: URL, setup: unknown, signal: AbortSignal) {
    signal.throwIfAborted();
    this.#signal = signal;
    this.#worker = spawnIfRoom(script, setup);
    this.#worker.on('message', (reply: Reply<unknown>) => this.#answer(reply));
    this.#worker.on('error', (error) => (this.#failure ??= asWearwellError(error, 'run a thread')));
    this.#worker.on('exit', () => this.#failCalls());
    this.#worker.unref();
    signal.addEventListener('abort', this.#onAbort);
  }

  /** Calls run in order. When one settles, even by an abort, the thread has left its buffers. */
  call<Name extends keyof Methods & string>(
    method: Name,
    ...args: Parameters<Methods[Name]>
  ): Promise<ReturnType<Methods[Name]>> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((done, fail) => {
      this.#worker.postMessage({ method, args } satisfies Call);
      this.#worker.ref();
      this.#calls.push({
        settle: (reply: Reply<ReturnType<Methods[Name]>>) =>
          'value' in reply
            ? done(reply.value)
            : fail(new DetailedError(reply.code, reply.details.problem, reply.details)),
      });
    });
  }

  /** Stops the thread, in the middle of a call if need be. */
  close(): Promise<void> {
    this.#signal.removeEventListener('abort', this.#onAbort);
    this.#worker.ref();
    return (this.#closed ??= this.#worker.terminate().then(() => this.#failCalls()));
  }

  #answer(reply: Reply<unknown>): void {
    this.#calls.shift()?.settle(reply);
    if (this.#calls.length === 0 && !this.#closed) this.#worker.unref();
  }

  #failCalls(): void {
    const reason: unknown = this.#signal.aborted ? this.#signal.reason : 'it has stopped';
    const failure = failureOf((this.#failure ??= asWearwellError(reason, 'run a thread')));
    for (const call of this.#calls.splice(0)) call.settle(failure);
  }
}

/** The whole of a worker's script: builds the service from the thread's setup, and answers calls. */
export function serve<Methods extends Service<Methods>>(create: (setup: never) => Methods): void {
  const port: MessagePort | null = parentPort;
  invariant(port !== null, 'a service runs on a worker thread');
  const service: unknown = Reflect.apply(create, undefined, [workerData]);
  port.on('message', ({ method, args }: Call) => {
    try {
      const run: unknown = Reflect.get(Object(service), method);
      invariant(typeof run === 'function', `a service has the method ${method}`);
      const value: unknown = Reflect.apply(run, service, args);
      port.postMessage({ value });
    } catch (error) {
      port.postMessage(failureOf(asWearwellError(error, `${method} on a thread`)));
    }
  });
}

function failureOf(error: WearwellError): Failure {
  return { code: error.code, details: detailsOf(error) };
}

/** V8 ends the whole process if a new thread finds no address space, so this looks first. */
function spawnIfRoom(script: URL, setup: unknown): Worker {
  if (!hasAddressSpace((starting.size + 1) * THREAD_BYTES)) {
    throw outOfAddressSpace('start a thread', 'use fewer threads or a lower memory budget');
  }
  const worker = spawn(script, setup);
  starting.add(worker);
  for (const event of ['online', 'exit']) worker.once(event, () => starting.delete(worker));
  return worker;
}

function spawn(script: URL, setup: unknown): Worker {
  // The process's own flags, such as --eval or --input-type, make no sense for a thread.
  const options = {
    workerData: setup,
    execArgv: [],
    // A service prints nothing, and joining its streams to the process's would open those.
    stdout: true,
    stderr: true,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB, codeRangeSizeMb: CODE_RANGE_MB },
  };
  // An application's bundle has no file for the script, so the URL holds its text.
  if (script.protocol === 'data:') {
    const text = Buffer.from(script.href.slice(script.href.indexOf(',') + 1), 'base64').toString();
    return new Worker(text, { ...options, eval: true });
  }
  // The build packs each script into one file, which spares the thread the ES module loader.
  const packed = new URL(script.href.replace(/\.js$/, '.cjs'));
  if (!import.meta.url.endsWith('.ts')) return new Worker(packed, options);
  // Run from the sources, as in tests: a new thread has no TypeScript loader until it asks for one.
  const source = JSON.stringify(script.href.replace(/\.js$/, '.ts'));
  const bootstrap = `import('tsx/esm/api').then(({ register }) => (register(), import(${source})))`;
  return new Worker(bootstrap, { ...options, eval: true });
}
