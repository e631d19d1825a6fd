/**
 * The interface to parallel disks. `DiskArray` implements it with a file for each disk, and
 * `StripedView` over one run of bytes. Both count their steps on a `StepMeter`.
 */

import { lazyPrefetching } from '../scheduling/write-once.js';
import type { StepMeter } from './step-meter.js';
import type { BlockAddress, Transfer } from './transfer.js';

export type { BlockAddress, Transfer };

/**
 * The parallel disk model: a step moves at most one block to or from each disk, and its transfers
 * overlap. Steps may overlap too, and may end in any order.
 *
 * A step owns its buffers until it settles. It settles only when all its transfers have, even if
 * one fails, so the caller can then reuse the buffers or close the disks.
 */
export interface Disks {
  readonly diskCount: number;
  readonly blockBytes: number;
  readonly meter: StepMeter;
  read(step: readonly Transfer[]): Promise<void>;
  write(step: readonly Transfer[]): Promise<void>;
  /**
   * Truncates each disk to its first `lengths[disk]` blocks, at no cost in steps. No transfer of a
   * block beyond those may still be running.
   */
  shrink?(lengths: readonly number[]): void;
}

/** Where block `index` of a striped vector lies. */
export function striped(index: number, diskCount: number): BlockAddress {
  return { disk: index % diskCount, block: Math.floor(index / diskCount) };
}

/** Reads any blocks in the fewest steps: as many as there are blocks on the busiest disk. */
export function readAll(disks: Disks, transfers: readonly Transfer[]): Promise<void> {
  const steps = lazyPrefetching(
    transfers.map(({ disk }) => disk),
    transfers.length + 1,
  );
  return allSettled(steps.map((step) => disks.read(step.map((position) => transfers[position]))));
}

/** As `Promise.all`, but it reports a failure only when nothing is still running. */
export async function allSettled(work: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(work)) {
    if (outcome.status === 'rejected') throw outcome.reason;
  }
}
