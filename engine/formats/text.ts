// Decodes a small text file into numbered lines, for the parsers in this folder.
import { gunzipSync } from 'node:zlib';
import { invalidArgument, systemCode } from '../../devices/error.js';
import { checkGunzipped, needsGunzip } from './containers.js';
import { damagedGzip } from './gzip.js';

const MAX_GUNZIPPED_MIB = 16;

export interface Line {
  /** Counted from 1, as an editor shows it. */
  readonly number: number;
  readonly text: string;
}

/** The text of a file saved as UTF-8 or UTF-16, with or without a byte-order mark, or gzipped. */
export function decodeText(given: Uint8Array, name: string): string {
  const bytes = needsGunzip({ name, bytes: given }) ? gunzip(given, name) : given;
  let text: string | undefined;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    // A legacy code page cannot be told from another, so it is refused and not guessed.
  }
  if (text === undefined || text.includes('\0')) {
    throw invalidArgument(`${name} is not UTF-8 or UTF-16 text; save it as UTF-8`);
  }
  // DOS tools end a file with Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

function gunzip(packed: Uint8Array, name: string): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = gunzipSync(packed, { maxOutputLength: MAX_GUNZIPPED_MIB * 2 ** 20 });
  } catch (error) {
    if (systemCode(error) !== 'ERR_BUFFER_TOO_LARGE') throw damagedGzip(name, error);
    throw invalidArgument(`${name} is too large; it unpacks to over ${MAX_GUNZIPPED_MIB} MiB`);
  }
  checkGunzipped({ name, bytes });
  return bytes;
}

/** The lines that are not blank, trimmed, whichever system's line ends they have. */
export function linesOf(text: string): Line[] {
  return text
    .split(/\r\n|\r|\n/)
    .map((line, index) => ({ number: index + 1, text: line.trim() }))
    .filter((line) => line.text !== '');
}

/** Without a mark, UTF-16 shows by the zero half of its first character, which UTF-8 never has. */
export function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
