import { WearwellError } from '../../devices/error.js';
import { budgetFor } from '../../ftl/budget.js';
import { RecordFormat } from './log/format.js';
import { uncompressed } from './placement.js';
import type { Stats } from './stats.js';

/** A value whose size is known before it is written to the flash. */
export interface PlannedValue {
  /** For messages. */
  readonly name: string;
  readonly keyBytes: number;
  readonly sizeBytes: number;
  /** The size of the key's present value, if that is on the flash. */
  readonly replacedBytes?: number;
}

export interface Remedies {
  /** Words the advice to grow to a capacity such as `1200M`. */
  readonly growTo: (capacity: string) => string;
  /** What the caller has yet to write after this value, which that capacity should hold too. */
  readonly laterBytes?: number;
  /** Words the advice to use the array tier, if the caller can. */
  readonly useArray?: string;
}

const MEBIBYTE = 2 ** 20;
/** More than any policy uses, so that the advised capacity is enough for all of them. */
const AMPLE_STREAMS = 8;

/**
 * Throws `FULL` for a value that cannot fit unless it compresses, which is not known in advance.
 * One that passes may still meet `FULL`.
 */
export function checkFit(stats: Stats, value: PlannedValue, remedies: Remedies): void {
  const { freeBytes, capacityBytes, nand, array, health } = stats;
  // The write will be refused for a better reason.
  if (health.isWornOut) return;
  const format = new RecordFormat(nand.pageSizeBytes);
  const { keyBytes, sizeBytes, replacedBytes } = value;
  const newBytes = format.footprintBytes(keyBytes, uncompressed(sizeBytes));
  const oldBytes =
    replacedBytes === undefined ? 0 : format.footprintBytes(keyBytes, uncompressed(replacedBytes));
  // The old value stays until the new one is whole. Meanwhile the two may use the spare flash.
  const blockBytes = nand.pagesPerBlock * nand.pageSizeBytes;
  const rawFreeBytes = capacityBytes - blockBytes - (stats.storedBytes - array.liveBytes);
  const fitsAfterwards = newBytes <= freeBytes + oldBytes;
  if (fitsAfterwards && newBytes <= rawFreeBytes) return;

  const advice = [remedies.growTo(capacityFor(stats, newBytes + (remedies.laterBytes ?? 0)))];
  if (fitsAfterwards) advice.push('delete the old value first');
  else if (newBytes <= usableBytesOf(stats) && stats.keys > array.values)
    advice.push('delete some keys');
  if (remedies.useArray) advice.push(remedies.useArray);
  throw new WearwellError(
    'FULL',
    `the store has no room for ${value.name} (${sizeBytes} bytes, with ${freeBytes} free); ${advice.join(', or ')}`,
  );
}

/** The most that the store could hold if it were empty. */
function usableBytesOf({ nand }: Stats): number {
  return budgetFor(nand, 1).usablePages * new RecordFormat(nand.pageSizeBytes).payloadBytes;
}

/** A capacity at which `bytes` more fit beside all that the store holds, with a little to spare. */
function capacityFor(stats: Stats, bytes: number): string {
  const { nand, freeBytes, health } = stats;
  const { payloadBytes } = new RecordFormat(nand.pageSizeBytes);
  const neededPages = (usableBytesOf(stats) - freeBytes + bytes) / payloadBytes;
  const badBlocks = health.badBlocks + health.spareBlocks > 0 ? health.badBlocks : undefined;
  let { blockCount } = nand;
  do blockCount += Math.ceil(blockCount / 16);
  while (budgetFor({ ...nand, blockCount }, AMPLE_STREAMS, badBlocks).usablePages < neededPages);
  return `${Math.ceil((blockCount * nand.pagesPerBlock * nand.pageSizeBytes) / MEBIBYTE)}M`;
}
