import type { PageLog } from '../../ftl/page-log.js';
import type { Eviction } from './eviction.js';
import type { StoreFiles } from './files.js';
import type { KeyIndex } from './index/key-index.js';
import type { KeyHeat } from './key-heat.js';
import type { Lifecycle } from './lifecycle.js';
import type { Versions } from './versions.js';

/** Enough for the checkpoint after a step, and its journal. */
const CHECKPOINT_ROOM_BYTES = 16 * 2 ** 20;

interface Parts {
  readonly ftl: Pick<PageLog, 'makeRoom'>;
  readonly lifecycle: Pick<Lifecycle, 'halt'>;
  readonly files: StoreFiles;
  readonly index: KeyIndex;
  readonly versions: Versions;
  readonly heat: KeyHeat;
  readonly eviction: Eviction | undefined;
}

/** Whether most of the index's memory is left over from keys that have gone, and can go now. */
export function canShrinkIndex(parts: Parts): boolean {
  return parts.index.isSparse && mayMoveKeys(parts);
}

/** Gives that memory back. It stops early if a reader opens meanwhile. */
export async function shrinkIndex(parts: Parts, pause: () => Promise<void>): Promise<void> {
  if (!canShrinkIndex(parts)) return;
  const { ftl, lifecycle, index, eviction } = parts;
  const steps = index.compact((from, to) => eviction?.move(from, to));
  function step(): boolean {
    try {
      return !steps.next().done;
    } catch (error) {
      // A key may be half moved, and no checkpoint must save that.
      return lifecycle.halt(error);
    }
  }
  while (step()) {
    // Like any write, the moves may have made a checkpoint due.
    ftl.makeRoom(0);
    await pause();
    if (!mayMoveKeys(parts)) return;
  }
  followIndex(parts);
}

/** Shrinks the other tables that have an entry for each slot, once the index has fewer. */
export function followIndex({
  index,
  heat,
  eviction,
}: Pick<Parts, 'index' | 'heat'> & { eviction?: Pick<Eviction, 'truncate'> }): void {
  heat.forget();
  eviction?.truncate(index.entries.slotCount);
}

/** Readers know keys by their slots. And a checkpoint has to save each moved key again. */
function mayMoveKeys({ versions, files }: Parts): boolean {
  return !versions.isObserved && (files.room?.hasSpare(CHECKPOINT_ROOM_BYTES) ?? true);
}
