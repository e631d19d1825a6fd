// Refuses, before it starts, a run on a NAND in memory that could not finish.
import { totalmem } from 'node:os';
import { invalidArgument } from '../../devices/error.js';
import { formatBytes } from '../../devices/messages.js';
import { type NandPart, rawCapacityBytes } from '../../devices/nand/part.js';

/** About an hour's work, at a few microseconds a write. */
const MAX_PAGE_WRITES = 1e9;

/** Measured, and rounded down so that nothing is refused that would have fitted. */
const BYTES_PER_PAGE = 44;
const BYTES_PER_BLOCK = 300;

/** `remedy` and `options` say how to ask for less. */
export function checkPageWrites(pageWrites: number, remedy: string, options: string[]): void {
  if (pageWrites <= MAX_PAGE_WRITES) return;
  const billions = (Math.ceil(pageWrites / 1e8) / 10).toLocaleString('en');
  throw invalidArgument(
    `this run would write ${billions} billion pages, and the limit is ${MAX_PAGE_WRITES / 1e9} billion`,
    { options, remedy },
  );
}

/** For `partCount` parts at once, that each take `pageWrites`. A block costs nothing until written. */
export function checkMemory(part: NandPart, pageWrites: number, partCount = 1): void {
  const blocks = Math.min(part.blockCount, pageWrites / part.pagesPerBlock);
  const neededBytes = partCount * blocks * (BYTES_PER_BLOCK + part.pagesPerBlock * BYTES_PER_PAGE);
  const machineBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  if (neededBytes <= machineBytes) return;
  throw invalidArgument(
    `simulating ${formatBytes(rawCapacityBytes(part))} of flash needs ${formatBytes(neededBytes)} of memory, and there is ${formatBytes(machineBytes)}`,
    { options: ['capacity'], remedy: 'use a smaller part' },
  );
}
