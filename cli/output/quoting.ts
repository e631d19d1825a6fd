// Prints keys, which may hold any bytes, so that they are safe on a terminal and can be typed back.
import { isUtf8 } from 'node:buffer';

/** What breaks a line, drives a terminal, or reorders the text around it. */
const CONTROLS = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const QUOTED = /^"((?:[^"\\]|\\x[\da-fA-F]{2})*)"$/;

export function escapeControls(text: string): string {
  return text.replace(CONTROLS, (control) => hexEscapes(Buffer.from(control)));
}

/** Ordinary text as it is, and anything else as `quote` gives it. No two keys look the same. */
export function showKey(key: Buffer): string {
  const text = key.toString();
  const isPlain = isUtf8(key) && /^[^"]/.test(text) && text.search(CONTROLS) < 0;
  return isPlain ? text : quote(key);
}

/** In double quotes, with `\xNN` for each byte that could mislead. */
export function quote(key: Buffer): string {
  const [encoding, special]: [BufferEncoding, RegExp] = isUtf8(key)
    ? ['utf8', /["\\]/g]
    : ['latin1', /["\\\x80-\xff]/g];
  const text = key.toString(encoding);
  const escaped = text.replace(special, (found) => hexEscapes(Buffer.from(found, encoding)));
  return `"${escapeControls(escaped)}"`;
}

/** The inverse of `showKey`; undefined for text that it cannot have given. */
export function unquote(shown: string): Buffer | undefined {
  if (!shown.startsWith('"')) return Buffer.from(shown);
  const pieces = QUOTED.exec(shown)?.[1].split(/\\x(..)/);
  return (
    pieces && Buffer.concat(pieces.map((text, at) => Buffer.from(text, at % 2 ? 'hex' : 'utf8')))
  );
}

/** JSON holds only text, so a key that is not UTF-8 also comes as base64. */
export function keyFields(key: Buffer): { key: string; keyBase64?: string } {
  return { key: key.toString(), ...(isUtf8(key) ? {} : { keyBase64: key.toString('base64') }) };
}

function hexEscapes(bytes: Buffer): string {
  return bytes.toString('hex').replace(/../g, '\\x$&');
}
