// Permutes a vector by updating its blocks in place on the scratch disks, with the write-many
// schedule of Hutchinson, Sanders and Vitter, "Duality Between Prefetching and Queued Writing with
// Parallel Disks". It is cheap when neighbouring elements have nearby destinations.
import { striped } from '../../../../devices/array/disks.js';
import { WearwellError } from '../../../../devices/error.js';
import { manyWriting } from '../../../../devices/scheduling/write-many.js';
import { lengthOf } from '../../../formats/shape.js';
import { BufferPool } from '../../../io/buffer-pool.js';
import type { BlockRequest } from '../../../io/prefetcher.js';
import { WriteManyBuffer } from '../../../io/write-many-buffer.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Elements, itemBytesOf, recordsOf } from '../dtypes.js';
import { Appender, StretchReader } from '../index-order.js';
import { REFERENCE_BYTES } from '../shift/gather.js';
import { createTarget, type Target } from '../vector.js';
import { IndexReader, repeatedIndex, type RouteSources } from './destinations.js';

/** Bytes that `BlockChains` needs for each entry of a stretch. */
export const LINK_BYTES = Int32Array.BYTES_PER_ELEMENT;

const SCHEDULE_SHARE = 1 / 4;
/**
 * Planning gives up once the schedule has used more of its memory than the share of the index read
 * so far, plus this.
 */
const SCHEDULE_SLACK = 1 / 8;
const MAX_POOL_BYTES = 2 ** 31;
const END = -1;

/** The target as it is built on the scratch disks: in index order, with a bit for each place taken. */
class ScratchBlocks {
  readonly records: number;
  readonly count: number;
  readonly elementBytes: number;
  readonly bytes: number;

  constructor({ dtype, shape, layout }: Target, diskCount: number) {
    this.records = layout.trackRecords / diskCount;
    this.count = Math.ceil(lengthOf(shape) / this.records);
    this.elementBytes = this.records * itemBytesOf(dtype);
    // Whole words keep the elements of every buffer aligned.
    this.bytes = 8 * Math.ceil((this.elementBytes + this.records / 8) / 8);
  }
}

/** Chains the entries of a stretch by the block that they update, so that each block is met once. */
class BlockChains {
  readonly next: Int32Array;
  readonly #heads: Int32Array;
  readonly #blockRecords: number;

  constructor(blocks: ScratchBlocks, stretchRecords: number) {
    this.next = new Int32Array(stretchRecords);
    this.#heads = new Int32Array(blocks.count).fill(END);
    this.#blockRecords = blocks.records;
  }

  /** Each block, with the first of its entries. Entries rise along a chain. */
  link(destinations: Float64Array): { block: number; head: number }[] {
    const heads = this.#heads;
    const blocks: number[] = [];
    for (let at = destinations.length - 1; at >= 0; at--) {
      const block = Math.floor(destinations[at] / this.#blockRecords);
      if (heads[block] === END) blocks.push(block);
      this.next[at] = heads[block];
      heads[block] = at;
    }
    const chains = blocks.reverse().map((block) => ({ block, head: heads[block] }));
    for (const block of blocks) heads[block] = END;
    return chains;
  }
}

export interface ScatterPlan {
  /** The blocks in the order of their updates. */
  readonly sequence: readonly number[];
  readonly bufferCount: number;
  /** At most so many on the scratch disks: a block that is read back may take a step to itself. */
  readonly scratchSteps: number;
}

/** Reads the index. Gives up, as early as it can, on a schedule that would outgrow the budget. */
export async function planScatter(
  workspace: Workspace,
  sources: RouteSources,
  target: Target,
  memoryBytes: number,
): Promise<ScatterPlan | undefined> {
  const { index, stretchRecords } = sources;
  const { diskCount } = workspace.meter;
  const blocks = new ScratchBlocks(target, diskCount);
  const maxReferences = (memoryBytes * SCHEDULE_SHARE) / REFERENCE_BYTES;
  const poolBytes = Math.min(MAX_POOL_BYTES, memoryBytes * (1 - SCHEDULE_SHARE));
  const bufferCount = Math.min(Math.floor(poolBytes / blocks.bytes), Math.max(1, blocks.count));
  if (blocks.count > maxReferences || bufferCount < 1) return undefined;
  const reader = new IndexReader(sources);
  const chains = new BlockChains(blocks, stretchRecords);
  const sequence: number[] = [];
  for (let start = 0; start < index.length; start += stretchRecords) {
    workspace.signal.throwIfAborted();
    for (const { block } of chains.link(await reader.read(start))) sequence.push(block);
    const done = Math.min(index.length, start + stretchRecords);
    const share = Math.min(1, done / index.length + SCHEDULE_SLACK);
    if (sequence.length > share * maxReferences) return undefined;
    workspace.report({ phase: 'planning', done, total: index.length });
  }
  const writes = manyWriting(sequence, (block) => block % diskCount, bufferCount);
  const readBacks = writes.reduce((sum, { stays }) => sum + stays.length, -blocks.count);
  const scratchSteps = writes.length + readBacks + Math.ceil(blocks.count / diskCount);
  return { sequence, bufferCount, scratchSteps };
}

/** Puts each element in its place on the scratch disks, since an output cannot be read back. */
export async function scatter(
  workspace: Workspace,
  sources: RouteSources,
  target: Target,
  { sequence, bufferCount }: ScatterPlan,
): Promise<void> {
  const { source, index, stretchRecords } = sources;
  const { diskCount } = workspace.meter;
  const blocks = new ScratchBlocks(target, diskCount);
  const locate = (block: number): BlockRequest => ({
    ...striped(block, diskCount),
    bytes: blocks.bytes,
  });
  const buffer = new WriteManyBuffer(
    workspace.scratch(blocks.bytes),
    new BufferPool(new Uint8Array(bufferCount * blocks.bytes), blocks.bytes),
    { blocks: sequence, locate, isBlank: () => true },
    bufferCount,
  );
  const indexReader = new IndexReader(sources);
  const sourceReader = new StretchReader(source, stretchRecords);
  const chains = new BlockChains(blocks, stretchRecords);
  try {
    for (let start = 0, position = 0; start < source.length; start += stretchRecords) {
      workspace.signal.throwIfAborted();
      const destinations = await indexReader.read(start);
      const elements = recordsOf(source.itemBytes, await sourceReader.read(start));
      for (const { block, head } of chains.link(destinations)) {
        if (block !== sequence[position++]) {
          throw new WearwellError('IO', `${index.name} changed while it was being read; try again`);
        }
        const bytes = await buffer.next();
        const places = recordsOf(source.itemBytes, bytes.subarray(0, blocks.elementBytes));
        const stretch = { destinations, elements, next: chains.next };
        const first = block * blocks.records;
        const at = place(stretch, head, first, places, bytes.subarray(blocks.elementBytes));
        if (at !== END) throw repeatedIndex(index.name, destinations[at], start + at);
      }
      workspace.report({ phase: 'scattering', done: start + elements.length, total: index.length });
    }
    await buffer.flush();
  } finally {
    await buffer.idle();
  }
}

/** Places a chain in the block that starts at index `first`. Returns an entry whose place is taken. */
function place(
  stretch: { destinations: Float64Array; elements: Elements; next: Int32Array },
  head: number,
  first: number,
  places: Elements,
  taken: Uint8Array,
): number {
  const { destinations, elements, next } = stretch;
  for (let at = head; at !== END; at = next[at]) {
    const offset = destinations[at] - first;
    const bit = 1 << (offset & 7);
    if (taken[offset >>> 3] & bit) return at;
    taken[offset >>> 3] |= bit;
    places[offset] = elements[at];
  }
  return END;
}

/** Writes the target from what `scatter` left. */
export async function copyOut(
  workspace: Workspace,
  target: Target,
  stretchRecords: number,
): Promise<void> {
  const { diskCount } = workspace.meter;
  const blocks = new ScratchBlocks(target, diskCount);
  const vector = await createTarget(workspace, target, 'sequential');
  const appender = new Appender(vector, stretchRecords);
  const scratch = workspace.scratch(blocks.bytes);
  const buffers = Array.from({ length: diskCount }, () => new Uint8Array(blocks.bytes));
  let restBytes = vector.length * vector.itemBytes;
  for (let first = 0; first < blocks.count; first += diskCount) {
    workspace.signal.throwIfAborted();
    const track = buffers.slice(0, blocks.count - first);
    await scratch.read(track.map((buffer, disk) => ({ disk, block: first / diskCount, buffer })));
    for (const buffer of track) {
      const elements = buffer.subarray(0, Math.min(restBytes, blocks.elementBytes));
      await appender.append(elements);
      restBytes -= elements.length;
    }
    workspace.report({ phase: 'copying', done: first + track.length, total: blocks.count });
  }
  await appender.flush();
}
