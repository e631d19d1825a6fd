import type { PageLog } from '../../ftl/page-log.js';
import type { Eviction } from './eviction.js';
import type { StoreFiles } from './files.js';
import type { KeyIndex } from './index/key-index.js';
import type { KeyHeat } from './key-heat.js';
import type { Versions } from './versions.js';

export interface IndexShrinkerParts {
  readonly ftl: Pick<PageLog, 'makeRoom'>;
  readonly files: StoreFiles;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly heat: KeyHeat;
  readonly eviction: Eviction | undefined;
}

/** Whether most of the index's memory is left over from keys that have gone, and can go now. */
export function canShrinkIndex(parts: IndexShrinkerParts): boolean {
  return parts.index.isSparse && mayMoveKeys(parts);
}

/** Gives that memory back. It stops early if a reader opens meanwhile. */
export async function shrinkIndex(
  parts: IndexShrinkerParts,
  pause: () => Promise<void>,
): Promise<void> {
  if (!canShrinkIndex(parts)) return;
  const { ftl, index, heat, eviction } = parts;
  const steps = index.compact((from, to) => eviction?.move(from, to));
  while (!steps.next().done) {
    // Like any write, the moves may have made a checkpoint due.
    ftl.makeRoom(0);
    await pause();
    if (!mayMoveKeys(parts)) return;
  }
  heat.forget();
  eviction?.truncate(index.entries.slotCount);
}

/** Readers know keys by their slots. And a checkpoint has to save each moved key again. */
function mayMoveKeys({ versions, files }: IndexShrinkerParts): boolean {
  return !versions.isObserved && !files.room?.isShort;
}
