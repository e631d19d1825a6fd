import { allSettled } from '../../../devices/array/disks.js';
import { nextTurn } from '../../../devices/timers.js';
import type { Workspace } from '../workspace/workspace.js';

/** About as many records as a kernel may take without giving the event loop a turn. */
export const SLICE_RECORDS = 2 ** 18;

/** A sweep holds one frame being read, one being computed and one being written. */
export const FRAME_COUNT = 3;

export interface Sweep<Frame> {
  readonly count: number;
  newFrame(): Frame;
  read(frame: Frame, step: number): Promise<unknown>;
  compute(frame: Frame, step: number): void | Promise<void>;
  write?(frame: Frame, step: number): Promise<void>;
}

/** Takes frames through the three stages in order, the stages overlapping. It leaves nothing running. */
export async function sweep<Frame>(workspace: Workspace, stages: Sweep<Frame>): Promise<void> {
  const { count } = stages;
  const frames = Array.from({ length: Math.min(count, FRAME_COUNT) }, () => stages.newFrame());
  const run = async (stage: 'read' | 'compute' | 'write', step: number): Promise<void> => {
    if (step >= 0 && step < count) await stages[stage]?.(frames[step % FRAME_COUNT], step);
  };
  for (let step = -1; step <= count; step++) {
    workspace.signal.throwIfAborted();
    await allSettled([
      run('read', step + 1),
      run('write', step - 1),
      nextTurn().then(() => run('compute', step)),
    ]);
    if (step > 0) workspace.report({ phase: 'sweeping', done: step, total: count });
  }
}

/** Calls `work` on consecutive ranges, with a turn of the event loop between them. */
export async function inSlices(
  count: number,
  work: (start: number, end: number) => void,
): Promise<void> {
  for (let start = 0; start < count; start += SLICE_RECORDS) {
    if (start > 0) await nextTurn();
    work(start, Math.min(count, start + SLICE_RECORDS));
  }
}

/** Whole units, near a slice in all, and no more than fit `roomRecords` or the vector needs. */
export function frameRecordsOf(unitRecords: number, roomRecords: number, length: number): number {
  const units = Math.floor(Math.min(roomRecords, SLICE_RECORDS) / unitRecords);
  return Math.max(1, Math.min(units, Math.ceil(length / unitRecords))) * unitRecords;
}
