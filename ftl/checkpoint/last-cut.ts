import { WearwellError } from '../../devices/error.js';
import type { BufferContents, Cut } from '../write-buffer-entry.js';

/** Every page with a lower sequence number was durable, by the word of the write buffer. */
export function durableBelow({ entries }: BufferContents): number {
  const durableSerial = latestDurableSerial(entries);
  const durable = entries.filter(({ serial }) => serial <= durableSerial);
  return durable.reduce((most, { sequence }) => Math.max(most, sequence), 0);
}

/**
 * The latest cut that needs no page from `tailEnd` on. Later ones were never synced, so nobody was
 * told that they were durable. Throws if that is untrue, which takes damage or a mix of files.
 */
export function lastCut(contents: BufferContents, checkpointSerial: number, tailEnd: number): Cut {
  const cut = contents.cuts.find(({ sequence }) => sequence <= tailEnd);
  if (contents.entries.every(({ serial }) => serial < checkpointSerial)) {
    throw new WearwellError(
      'CORRUPT',
      'the flash is older than its checkpoint, or its write buffer is damaged; restore both together',
    );
  }
  if (cut && cut.serial >= Math.max(checkpointSerial, latestDurableSerial(contents.entries)))
    return cut;
  throw new WearwellError(
    'CORRUPT',
    'a commit that was durable cannot be read: the flash is damaged, or newer than its checkpoint',
  );
}

function latestDurableSerial(entries: BufferContents['entries']): number {
  return entries.reduce((most, { durableSerial }) => Math.max(most, durableSerial), 0);
}
