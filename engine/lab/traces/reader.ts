// Reads block traces. Bytes are unzipped (chunks.ts), split into lines (lines.ts) and parsed into
// requests (parser.ts). Each format has a file of its own, and detection.ts lists them.
import { WorkerThread } from '../../io/workers.js';
import { type PackedRequests, RequestBatch } from './batch.js';
import { type Chunks, plainChunks } from './chunks.js';
import { type TraceOptions, TraceParser, type TraceSummary } from './parser.js';

export interface TraceSource extends TraceOptions {
  /** Called once for each pass. */
  readonly open: () => Chunks;
}

type Visit = (requests: RequestBatch) => void;

/** A shorter trace is parsed in place, which is quicker than starting a thread. */
const MIN_THREADED_BYTES = 2 ** 22;
/** How far the parser may run ahead of the visitor. */
const CHUNKS_AHEAD = 8;

/**
 * Streams one pass of a trace to `visit`, in the order of its lines. A long one is parsed on another
 * thread meanwhile.
 */
export async function readTrace(
  { open, ...options }: TraceSource,
  visit: Visit,
): Promise<TraceSummary> {
  const chunks = plainChunks(open(), options.name);
  try {
    const head: Uint8Array[] = [];
    for (let headBytes = 0; headBytes < MIN_THREADED_BYTES;) {
      const next = await chunks.next();
      if (next.done) return parseHere(head, options, visit);
      head.push(next.value);
      headBytes += next.value.length;
    }
    return await parseOnThread([head, chunks], options, visit);
  } finally {
    await chunks.return();
  }
}

function parseHere(chunks: Uint8Array[], options: TraceOptions, visit: Visit): TraceSummary {
  const parser = new TraceParser(options);
  for (const chunk of chunks) visit(new RequestBatch(parser.push(chunk)));
  const { last, summary } = parser.end();
  visit(new RequestBatch(last));
  return summary;
}

async function parseOnThread(
  parts: readonly (Chunks | Uint8Array[])[],
  options: TraceOptions,
  visit: Visit,
): Promise<TraceSummary> {
  const script = new URL('./parser-thread.js', import.meta.url);
  const parser = new WorkerThread<TraceParser>(script, options, new AbortController().signal);
  const pending: Promise<PackedRequests>[] = [];
  async function visitAllBut(count: number): Promise<void> {
    for (const batch of pending.splice(0, pending.length - count))
      visit(new RequestBatch(await batch));
  }
  try {
    for (const part of parts) {
      for await (const chunk of part) {
        const batch = parser.call('push', chunk);
        // A failure is thrown when its batch is awaited. Later ones must not be unhandled rejections.
        batch.catch(() => {});
        pending.push(batch);
        await visitAllBut(CHUNKS_AHEAD);
      }
    }
    await visitAllBut(0);
    const { last, summary } = await parser.call('end');
    visit(new RequestBatch(last));
    return summary;
  } finally {
    await parser.close();
  }
}
