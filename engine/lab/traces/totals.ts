import type { TraceRequest } from './format.js';

export interface TraceTotals {
  reads: number;
  writes: number;
  readBytes: number;
  writeBytes: number;
  discards: number;
  discardBytes: number;
  flushes: number;
}

export function emptyTotals(): TraceTotals {
  return {
    reads: 0,
    writes: 0,
    readBytes: 0,
    writeBytes: 0,
    discards: 0,
    discardBytes: 0,
    flushes: 0,
  };
}

export function addToTotals(totals: TraceTotals, { kind, lengthBytes }: TraceRequest): void {
  if (kind === 'write') {
    totals.writes++;
    totals.writeBytes += lengthBytes;
  } else if (kind === 'read') {
    totals.reads++;
    totals.readBytes += lengthBytes;
  } else if (kind === 'discard') {
    totals.discards++;
    totals.discardBytes += lengthBytes;
  } else totals.flushes++;
}
