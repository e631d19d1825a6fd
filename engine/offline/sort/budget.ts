// Divides a sort's memory budget among its write pool, its loads and its merges.
import { DetailedError, invalidArgument, type WearwellError } from '../../../devices/error.js';
import { MAX_SHARED_BYTES } from '../../io/wasm.js';
import type { Resources } from '../workspace/operation.js';
import type { ItemFormat } from './format.js';

/** How the memory is divided. The write pool comes first; each pass lays out the rest anew. */
export interface Budget {
  readonly givenBytes: number;
  /** `givenBytes` less the threads' own memory and any reserve: what is left for buffers. */
  readonly memoryBytes: number;
  readonly blockBytes: number;
  /** Bytes that move together: a whole stripe under `striping`, and otherwise one block. */
  readonly unitBytes: number;
  /** Units in the write pool, and as many again for prefetching while merging. */
  readonly poolUnits: number;
  /** How many of those the schedules count on. The others are being filled, or in flight. */
  readonly queueLength: number;
  /** Loads that are sorted at the same time, and the units that each fills in one call. */
  readonly sorterCount: number;
  readonly batchUnits: number;
  /** Memory for one load: its items and their index. */
  readonly slotBytes: number;
  /** Memory that the runs of one merge share. */
  readonly mergeBytes: number;
  /** The most runs in one merge, however many would fit. */
  readonly maxFanIn: number;
  readonly maxItemBytes: number;
}

/** What the kernels keep for each run of a merge. */
export const RUN_SLOT_BYTES = 64;
/** Alignment, and the entry of one item. */
export const LOAD_SLACK_BYTES = 96;

const MIN_UNITS = 16;
const MIN_ITEM_BYTES = 16;
const MIN_SLOT_BYTES = 2 ** 19;
const MAX_BATCH_UNITS = 8;
/** What a thread's own heap and stack cost. Any past the second are paid for out of the budget. */
const THREAD_BYTES = 12 * 2 ** 20;
const FREE_THREADS = 2;
const MAX_MEMORY_BYTES = MAX_SHARED_BYTES - 2 ** 23;

export interface BudgetNeeds extends Resources {
  readonly diskCount: number;
  readonly isStriping: boolean;
  readonly batchSize?: number;
  readonly format: ItemFormat;
  /** Of `memoryBytes`, and not to be divided. */
  readonly reservedBytes?: number;
}

/** Throws if the budget is too small, and says how much would be enough. */
export function divideBudget(needs: BudgetNeeds): Budget {
  if (needs.blockBytes === 0) throw invalidArgument('a block must have at least 1 byte');
  const budget = tryBudget(needs);
  if (budget) return budget;
  let enough = 1024;
  const suffices = (): boolean =>
    enough > needs.memoryBytes && !!tryBudget({ ...needs, memoryBytes: enough });
  while (enough <= MAX_MEMORY_BYTES && !suffices()) enough *= 2;
  const { recordBytes } = needs.format;
  const items = recordBytes > 0 ? `${recordBytes}-byte records` : 'lines';
  const blocks = needs.blockBytes ? ` in blocks of ${needs.blockBytes} bytes` : '';
  throw invalidArgument(
    `a memory budget of ${needs.memoryBytes} bytes is too small to sort ${items}${blocks}`,
    {
      options: blocks ? ['memory', 'blockSize'] : ['memory'],
      remedy: enough <= MAX_MEMORY_BYTES ? `give it ${enough} bytes or more` : 'make them smaller',
    },
  );
}

/** The memory that a run takes in a merge: a unit, and room for its longest item and that one's key. */
export function runBytes(budget: Budget, format: ItemFormat, longestItemBytes: number): number {
  return budget.unitBytes + RUN_SLOT_BYTES + itemRoom(format, longestItemBytes);
}

export function itemRoom(format: ItemFormat, itemBytes: number): number {
  return itemBytes + format.keyRoom(itemBytes);
}

export function lineTooLong(limitBytes: number, { givenBytes }: Budget): WearwellError {
  return new DetailedError(
    'TOO_LARGE',
    `a line is longer than ${limitBytes} bytes, the most that a memory budget of ${givenBytes} ` +
      'bytes allows here',
    { options: ['memory'], remedy: 'raise the budget' },
  );
}

/** The longest item that fits `roomBytes` along with its key. */
export function longestIn(format: ItemFormat, roomBytes: number): number {
  let longest = 0;
  for (let step = 2 ** 30; step >= 1; step /= 2) {
    if (itemRoom(format, longest + step) <= roomBytes) longest += step;
  }
  return longest;
}

function tryBudget(needs: BudgetNeeds): Budget | undefined {
  const { diskCount, format, reservedBytes = 0 } = needs;
  const givenBytes = Math.min(needs.memoryBytes, MAX_MEMORY_BYTES);
  const width = needs.isStriping ? diskCount : 1;
  const blockBytes = needs.blockBytes ?? defaultBlockBytes(givenBytes, diskCount, width);
  const unitBytes = width * blockBytes;
  const unitCount = Math.floor(givenBytes / unitBytes);
  if (unitCount < MIN_UNITS) return undefined;

  const paidThreads = Math.floor(givenBytes / 4 / THREAD_BYTES);
  const threadCount = Math.min(needs.threadCount, FREE_THREADS + paidThreads);
  const lanes = diskCount / width;
  const poolUnits = Math.max(
    4,
    Math.min(unitCount >> 2, 6 * lanes + Math.ceil((8 * threadCount) / width)),
  );
  const threadBytes = Math.max(0, threadCount - FREE_THREADS) * THREAD_BYTES;
  const memoryBytes = givenBytes - threadBytes - reservedBytes;
  const loadBytes = memoryBytes - poolUnits * unitBytes;
  const sorterCount = atLeastOne(Math.min(threadCount, poolUnits / 4, loadBytes / MIN_SLOT_BYTES));
  const batchUnits = atLeastOne(Math.min(MAX_BATCH_UNITS, poolUnits / sorterCount / 5));
  // Each sorter also holds a unit for its triggers.
  const spareUnits = poolUnits - sorterCount * (batchUnits + 1);
  const queueLength = atLeastOne(Math.min(4 * lanes, 0.8 * spareUnits));
  const slotBytes = Math.floor(loadBytes / sorterCount);
  const mergeBytes = loadBytes - poolUnits * unitBytes;
  // Two runs must fit a merge, along with the last key written.
  const mergeRoom = (mergeBytes - 2 * (unitBytes + RUN_SLOT_BYTES)) / 3;
  const maxItemBytes = longestIn(format, Math.min(mergeRoom, slotBytes / 2 - LOAD_SLACK_BYTES));
  if (maxItemBytes < (format.recordBytes || MIN_ITEM_BYTES)) return undefined;
  const pool = { blockBytes, unitBytes, poolUnits, queueLength, batchUnits };
  const merging = { mergeBytes, maxFanIn: needs.batchSize ?? Infinity };
  return { givenBytes, memoryBytes, ...pool, sorterCount, slotBytes, ...merging, maxItemBytes };
}

/** Small enough for wide merges and deep queues, and no smaller than a page if that can be helped. */
function defaultBlockBytes(memoryBytes: number, diskCount: number, width: number): number {
  const roomy = Math.min(2 ** 20, memoryBytes / Math.max(128, 32 * diskCount));
  const bytes = Math.max(roomy, Math.min(4096, memoryBytes / (32 * width)));
  return 2 ** (31 - Math.clz32(Math.max(16, bytes)));
}

function atLeastOne(count: number): number {
  return Math.max(1, Math.floor(count));
}
