// Reads the inputs of a sort from a list, for GNU sort's --files0-from.
import { readFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { asWearwellError } from '../../devices/internal.js';
import { checkInput } from '../files/paths.js';
import { UsageError } from '../output/failure.js';

/** Each name in `list` ends with NUL, but the last need not. The list `-` is standard input. */
export async function namesIn(list: string, stdin: Readable): Promise<string[]> {
  const isPiped = list === '-';
  const source = isPiped ? 'standard input' : list;
  if (!isPiped) checkInput(list);
  const bytes = await (isPiped ? buffer(stdin) : readFile(list)).catch((error: unknown) => {
    throw asWearwellError(error, `read ${source}`);
  });
  if (bytes.length === 0) throw new UsageError(`${source} lists no files`);
  const names = bytes.toString().replace(/\0$/, '').split('\0');
  const misfit = names.findIndex((name) => name === '' || name === '-');
  if (misfit < 0) return names;
  throw new UsageError(
    `name ${misfit + 1} in ${source} is ${names[misfit] || 'empty'}, not a file`,
  );
}
