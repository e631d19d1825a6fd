import fs from 'node:fs';
import { attempt, invalidArgument } from '../../devices/internal.js';
import { formatBytes } from '../output/format.js';
import { checkInput } from './paths.js';

/** The whole of a small file or pipe. A data file named by mistake is refused, not loaded. */
export function readBounded(file: string, limitBytes: number): Buffer {
  checkInput(file);
  const bytes = Buffer.allocUnsafe(limitBytes);
  const descriptor = attempt(`read ${file}`, () => fs.openSync(file, 'r'));
  try {
    for (let at = 0, count; at < bytes.length; at += count) {
      count = attempt(`read ${file}`, () => fs.readSync(descriptor, bytes.subarray(at)));
      if (count === 0) return bytes.subarray(0, at);
    }
  } finally {
    fs.closeSync(descriptor);
  }
  throw invalidArgument(`${file} is too large; keep it under ${formatBytes(limitBytes)}`);
}
