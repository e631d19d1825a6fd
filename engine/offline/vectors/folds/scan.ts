// Replaces each element with the running total up to it. It reads the vector once if a band fits in
// memory, and otherwise nearly twice. See Cormen, "Vector Layout in Virtual-Memory Systems for
// Data-Parallel Computing".
import * as z from 'zod';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { elementsOf } from '../dtypes.js';
import { FRAME_COUNT, frameRecordsOf, streamFrames } from '../frames.js';
import { floorPowerOfTwo, windowRecordsOf } from '../layout.js';
import type { OperatorName } from '../names.js';
import { type Operator, operatorOf, operatorSchema } from '../operators.js';
import { resultOf, type VectorResult } from '../result.js';
import { sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import { checkBudget, createTarget, openVector, targetLike, type Vector } from '../vector.js';
import { type Mode, RunningTotals } from './running-totals.js';

export interface ScanSpec extends SourceSpec, TargetSpec {
  /** By default `sum`. */
  readonly op?: OperatorName | Operator;
  /** Each element is left out of its own prefix, so the first is the identity. */
  readonly exclusive?: boolean;
}

export const scanSchema = z.strictObject({
  operation: z.literal('scan'),
  ...sourceShape,
  ...targetShape,
  op: operatorSchema.optional(),
  exclusive: z.boolean().optional(),
});

interface Scan {
  readonly source: Vector;
  readonly target: Vector;
  readonly totals: RunningTotals;
  readonly mode: Mode;
  /** Records in one memory buffer (F in Cormen's paper). */
  readonly frameRecords: number;
}

export async function scan(workspace: Workspace, spec: ScanSpec): Promise<VectorResult> {
  const resources = resourcesOf(spec);
  const source = await openVector(workspace, spec);
  const { layout, dtype, itemBytes, trackCount } = source;
  const totals = new RunningTotals(source, operatorOf(spec.op ?? 'sum', dtype), dtype);
  const planned = targetLike(source, spec);
  checkBudget(resources, FRAME_COUNT * layout.trackRecords * itemBytes, 'the scan');
  const roomRecords = resources.memoryBytes / FRAME_COUNT / itemBytes;
  const window = windowRecordsOf(layout);
  const fits = window <= roomRecords;
  const frameRecords = fits
    ? frameRecordsOf(window, roomRecords, source.length)
    : floorPowerOfTwo(roomRecords);
  if (!workspace.isDryRun) {
    const target = await createTarget(workspace, planned, 'sequential');
    const mode = spec.exclusive ? 'exclusive' : 'inclusive';
    await (fits ? scanOnce : scanTwice)(workspace, { source, target, totals, mode, frameRecords });
  }
  return resultOf(workspace, 'scan', planned, trackCount * (fits ? 2 : 3 - frameRecords / window));
}

function scanOnce(workspace: Workspace, work: Scan): Promise<void> {
  const { source, target, totals, mode, frameRecords } = work;
  return streamFrames(workspace, {
    count: Math.ceil(source.storedRecords / frameRecords),
    newFrame: () => new Uint8Array(frameRecords * source.itemBytes),
    read: (frame, part) => source.read(frame, part * frameRecords),
    compute: (frame, part) =>
      totals.inOrder(elementsOf(source.dtype, frame), part * frameRecords, mode),
    write: (frame, part) => target.write(frame, part * frameRecords),
  });
}

/**
 * For bands larger than memory. Each band is read backwards to total its columns, then forwards to
 * write the prefixes. Its first frame is read once, and serves both directions.
 */
function scanTwice(workspace: Workspace, work: Scan): Promise<void> {
  const { source, target, totals, mode, frameRecords } = work;
  const { bandRecords } = source.layout;
  const lastPart = bandRecords / frameRecords - 1;
  const readsPerBand = 2 * lastPart + 1;
  // Which frame of its band a part reads, negated while the band is read backwards.
  const offsetAt = (part: number): number => (part % readsPerBand) - lastPart;
  const addressAt = (part: number): number =>
    Math.floor(part / readsPerBand) * bandRecords + Math.abs(offsetAt(part)) * frameRecords;
  return streamFrames(workspace, {
    count: (source.storedRecords / bandRecords) * readsPerBand,
    newFrame: () => new Uint8Array(frameRecords * source.itemBytes),
    read: (frame, part) => source.read(frame, addressAt(part)),
    async compute(frame, part) {
      const elements = elementsOf(source.dtype, frame);
      const offset = offsetAt(part);
      if (offset === -lastPart) totals.clearColumns();
      if (offset <= 0) await totals.prependToColumns(elements, addressAt(part));
      if (offset === 0) totals.carryThroughColumns();
      if (offset >= 0) await totals.byColumns(elements, addressAt(part), mode);
    },
    async write(frame, part) {
      if (offsetAt(part) >= 0) await target.write(frame, addressAt(part));
    },
  });
}
