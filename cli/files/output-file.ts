import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { asWearwellError, invalidArgument } from '../../devices/error.js';
import { type Chunks, removingDraftsOnSignal, writeAtomically } from './atomic-file.js';
import { statusOf } from './store-footprint.js';

/** Writes the file that `-o` names. The user chose it, so a link there is followed. */
export async function writeOutputFile(path: string, chunks: Chunks): Promise<void> {
  const status = statusOf(path);
  if (status?.isDirectory()) throw invalidArgument(`${path} is a folder; name a file in it`);
  try {
    // A rename would replace a device or a pipe instead of feeding it.
    if (status && !status.isFile()) return await pipeline(chunks, fs.createWriteStream(path));
    const target = status ? fs.realpathSync.native(path, 'buffer') : Buffer.from(path);
    await removingDraftsOnSignal(() => writeAtomically(target, chunks));
  } catch (error) {
    throw asWearwellError(error, `write ${path}`);
  }
}
