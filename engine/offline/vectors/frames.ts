// Streams a vector through memory. A frame is one buffer's worth of records; a slice is the part of
// a frame that is computed without giving the event loop a turn.
import { nextTurn } from '../../../devices/timers.js';
import { indicesBelow, runPipeline } from '../../io/pipeline.js';
import type { Workspace } from '../workspace/workspace.js';

/** About as many records as a kernel may take without giving the event loop a turn. */
export const SLICE_RECORDS = 2 ** 18;

/** Frames in memory at once: one being read, one being computed and one being written. */
export const FRAME_COUNT = 3;

/** `part` counts from 0 the frame-sized parts of the work. */
export interface FrameStages<Frame> {
  /** How many parts there are. */
  readonly count: number;
  newFrame(): Frame;
  read(frame: Frame, part: number): Promise<unknown>;
  compute?(frame: Frame, part: number): void | Promise<void>;
  write?(frame: Frame, part: number): Promise<void>;
}

/** Runs the pipeline over frames that it makes and reuses, and reports the progress. */
export function streamFrames<Frame>(
  workspace: Workspace,
  stages: FrameStages<Frame>,
): Promise<void> {
  const { count } = stages;
  const frames = Array.from({ length: Math.min(count, FRAME_COUNT) }, () => stages.newFrame());
  const frameOf = (part: number): Frame => frames[part % FRAME_COUNT];
  return runPipeline(
    indicesBelow(count),
    {
      read: (part) => stages.read(frameOf(part), part),
      // The turn lets the round's transfers reach the host, and the application's other work run.
      compute: (part) => nextTurn().then(() => stages.compute?.(frameOf(part), part)),
      write: (part) => stages.write?.(frameOf(part), part),
      onFinished: (done) => workspace.report({ phase: 'sweeping', done, total: count }),
    },
    workspace.signal,
  );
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

/**
 * Chooses a frame's size: a multiple of `unitRecords` that is close to a slice, but no more than
 * `roomRecords` or than a vector of this `length` needs. It is always at least one unit.
 */
export function frameRecordsOf(unitRecords: number, roomRecords: number, length: number): number {
  const units = Math.floor(Math.min(roomRecords, SLICE_RECORDS) / unitRecords);
  return Math.max(1, Math.min(units, Math.ceil(length / unitRecords))) * unitRecords;
}
