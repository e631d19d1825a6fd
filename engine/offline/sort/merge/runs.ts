import type { SortContext } from '../context.js';
import type { BlockSink } from '../output-sink.js';
import type { BlockStream, Placer, Scratch } from '../scratch.js';
import { TriggerWriter } from './triggers.js';

/** Sorted items, which may cross blocks. It is plain JSON, since a job saves it. */
export interface Run {
  readonly items: BlockStream;
  /**
   * For each block in which an item ends, the key of the last such item. Once a merge has taken
   * that item, it needs the next block.
   */
  readonly triggers: BlockStream;
  /** The positions of the blocks in which no item ends. */
  readonly hollow: number[];
  readonly longestItemBytes: number;
}

/** What a first pass leaves, unless it could write the output itself. */
export interface FormedRuns {
  readonly scratch: Scratch;
  readonly runs: readonly Run[];
}

/**
 * `fill` resolves to the length of the longest item. Inputs that are only merged may be out of
 * order, so their runs are given no triggers.
 */
export async function writeRun(
  { format, spec }: SortContext,
  scratch: Scratch,
  fill: (sink: BlockSink) => Promise<number>,
  place?: Placer,
): Promise<Run> {
  const items = scratch.newStream(place);
  const triggers = new TriggerWriter(format, scratch.newStream());
  try {
    const longestItemBytes = await fill({
      acquire: () => items.acquire(),
      async put(filled) {
        try {
          if (!spec.merge && filled.length > 0) await triggers.note(filled, items.stream);
        } finally {
          items.put(filled);
        }
      },
    });
    const { stream, hollow } = triggers;
    return { items: items.stream, triggers: stream, hollow, longestItemBytes };
  } finally {
    triggers.finish();
  }
}

export function streamsOf(runs: readonly Run[]): BlockStream[] {
  return runs.flatMap(({ items, triggers }) => [items, triggers]);
}
