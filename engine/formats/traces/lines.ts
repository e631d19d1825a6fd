import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { asWearwellError, invalidArgument } from '../../../devices/error.js';
import { encodingOf } from '../text.js';

export type Chunks = AsyncIterable<Uint8Array>;

const MAX_LINE_CHARS = 2 ** 16;
const GUNZIP_CHUNK_BYTES = 2 ** 16;
/** Enough to tell gzip and UTF-16 by. */
const HEAD_BYTES = 2;

/** Visits each line that is not blank, trimmed, of text in UTF-8 or UTF-16 that may be gzipped. */
export async function readLines(
  chunks: Chunks,
  name: string,
  visit: (line: string, number: number) => void,
): Promise<void> {
  let number = 0;
  let rest = '';
  function checkLength(line: string): void {
    if (line.length <= MAX_LINE_CHARS) return;
    throw invalidArgument(
      `line ${number + 1} of ${name} is over ${MAX_LINE_CHARS} characters long; give a trace as text, plain or gzipped`,
    );
  }
  for await (const piece of textOf(chunks, name)) {
    const text = rest + piece;
    // A last CR is held back, since its LF may be in the next piece.
    const lines = text.split(text.includes('\r') ? /\r\n|\r(?!$)|\n/ : '\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      checkLength(line);
      number++;
      const trimmed = line.trim();
      // DOS tools end a file with Ctrl-Z.
      if (trimmed !== '' && trimmed !== '\x1a') visit(trimmed, number);
    }
    checkLength(rest);
  }
}

/** Ends with a newline, whether or not the file does. */
async function* textOf(chunks: Chunks, name: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  try {
    for await (const chunk of withWholeHead(unzipped(chunks))) {
      decoder ??= new TextDecoder(encodingOf(chunk));
      yield decoder.decode(chunk, { stream: true });
    }
  } catch (error) {
    throw asWearwellError(error, `read ${name}`);
  }
  yield `${decoder?.decode() ?? ''}\n`;
}

async function* unzipped(chunks: Chunks): AsyncGenerator<Uint8Array, void> {
  const rest = withWholeHead(chunks);
  const first = await rest.next();
  if (first.done) return;
  const head = first.value;
  async function* all(): AsyncGenerator<Uint8Array, void> {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return();
    }
  }
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* all();
  // A failure destroys the last stream, and so reaches whoever iterates over it.
  yield* pipeline(Readable.from(all()), createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES }), () => {});
}

/** A pipe may deliver a byte at a time. */
async function* withWholeHead(chunks: Chunks): AsyncGenerator<Uint8Array, void> {
  let head: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of chunks) {
    const joined: Uint8Array = head ? Buffer.concat([head, chunk]) : chunk;
    head = head && joined.length < HEAD_BYTES ? joined : undefined;
    if (!head) yield joined;
  }
  if (head?.length) yield head;
}
