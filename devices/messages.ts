// Keeps the messages of every layer short, and in units that people use.

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatBytes(bytes: number): string {
  const power = Math.max(
    0,
    UNITS.findLastIndex((_, rank) => bytes >= 1024 ** rank),
  );
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power]}`;
}

/** Longer than nearly any path, which a message should give whole. */
const LONG_WORD = /\S{140,}/g;
const KEPT_WORD_CHARS = 60;
const MAX_MESSAGE_CHARS = 300;

/** Cuts the middle out of any very long word, then of the whole, so the cause and the remedy stay. */
export function shortened(message: string): string {
  return cutTo(
    MAX_MESSAGE_CHARS,
    message.replace(LONG_WORD, (word) => cutTo(KEPT_WORD_CHARS, word)),
  );
}

function cutTo(length: number, text: string): string {
  if (text.length <= length) return text;
  // A cut may split a surrogate pair.
  return `${text.slice(0, length / 2)}…${text.slice(1 - length / 2)}`.replace(/\p{Cs}/gu, '');
}
