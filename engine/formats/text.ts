// Decodes a small text file into numbered lines, for the parsers in this folder.
import { invalidArgument } from '../../devices/error.js';

export interface Line {
  /** Counted from 1, as an editor shows it. */
  readonly number: number;
  readonly text: string;
}

/** The text of a file saved as UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array, name: string): string {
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
