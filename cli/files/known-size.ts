import fs from 'node:fs';
import type { Readable } from 'node:stream';

/** The bytes that an unread stream will yield. Known only if it reads a regular file. */
export function knownSizeOf(source: Readable, isInherited: boolean): number | undefined {
  if (!('fd' in source) || typeof source.fd !== 'number') return undefined;
  try {
    const status = fs.fstatSync(source.fd);
    if (!status.isFile()) return undefined;
    if (!isInherited) return status.size;
    // Another program may have read part of it. Only Linux says how much.
    const position = /^pos:\s+(\d+)/.exec(
      fs.readFileSync(`/proc/self/fdinfo/${source.fd}`, 'utf8'),
    );
    return position ? Math.max(0, status.size - Number(position[1])) : undefined;
  } catch {
    return undefined;
  }
}
