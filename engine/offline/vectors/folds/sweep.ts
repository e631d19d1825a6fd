// Brings each element together with the total of all before it. That reads the vector once if a band
// fits in memory, and otherwise nearly twice. See Cormen, "Vector Layout in Virtual-Memory Systems
// for Data-Parallel Computing".
//
// In the paper's terms, a scan takes 2N/BD steps, or (3 − F/β)·N/BD if the band β exceeds the
// buffer F. That is a third of the budget, rounded down to a power of two: three frames are in use.
import type { Workspace } from '../../workspace/workspace.js';
import { frameRecordsOf, streamFrames } from '../frames.js';
import { floorPowerOfTwo, windowRecordsOf } from '../layout.js';
import type { Fold, Frame } from './fold.js';
import type { Mode, Tracks } from './running-totals.js';

export interface SweepPlan {
  /** Whether a frame holds whole bands, so that the elements are met in index order. */
  readonly isInOrder: boolean;
  /** Records in one memory buffer (F in the paper). */
  readonly frameRecords: number;
  readonly readSteps: number;
}

/** Where the results of one frame go. */
export interface Sink extends Pick<Tracks, 'onSegment'> {
  write(frame: Frame, address: number): Promise<void>;
}

export function planSweep({ source, roomRecords, readSteps }: Fold): SweepPlan {
  const window = windowRecordsOf(source.layout);
  if (window <= roomRecords) {
    const frameRecords = frameRecordsOf(window, roomRecords, source.length);
    return { isInOrder: true, frameRecords, readSteps };
  }
  const frameRecords = floorPowerOfTwo(roomRecords);
  return { isInOrder: false, frameRecords, readSteps: readSteps * (2 - frameRecords / window) };
}

/**
 * A band larger than memory is read backwards to total its columns, then forwards for the results.
 * Its first frame is read once, and serves both directions.
 */
export function sweep(
  workspace: Workspace,
  fold: Fold,
  { isInOrder, frameRecords }: SweepPlan,
  mode: Mode,
  newSink: () => Sink,
): Promise<void> {
  const { source, totals } = fold;
  const groupRecords = isInOrder ? frameRecords : source.layout.bandRecords;
  const lastPart = groupRecords / frameRecords - 1;
  const readsPerGroup = 2 * lastPart + 1;
  // Which frame of its band a part reads, negated while the band is read backwards.
  const offsetAt = (part: number): number => (part % readsPerGroup) - lastPart;
  const addressAt = (part: number): number =>
    Math.floor(part / readsPerGroup) * groupRecords + Math.abs(offsetAt(part)) * frameRecords;
  return streamFrames(workspace, {
    count: Math.ceil(source.storedRecords / groupRecords) * readsPerGroup,
    newFrame: () => ({ frame: fold.newFrame(frameRecords), sink: newSink() }),
    read: ({ frame }, part) => fold.read(frame, addressAt(part)),
    async compute({ frame, sink: { onSegment } }, part) {
      const tracks = { ...(await fold.tracksOf(frame, addressAt(part))), onSegment };
      if (isInOrder) return totals.inOrder(tracks, mode);
      const offset = offsetAt(part);
      if (offset === -lastPart) totals.clearColumns();
      if (offset <= 0) await totals.prependToColumns(tracks);
      if (offset === 0) totals.carryThroughColumns();
      if (offset >= 0) await totals.byColumns(tracks, mode);
    },
    async write({ frame, sink }, part) {
      if (offsetAt(part) >= 0) await sink.write(frame, addressAt(part));
    },
  });
}
