import { z } from '../../../schema/zod.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { elementsOf } from '../dtypes.js';
import { floorPowerOfTwo, windowRecordsOf } from '../layout.js';
import type { OperatorName } from '../names.js';
import { type Operator, operatorOf, operatorSchema } from '../operators.js';
import { resultOf, type VectorResult } from '../result.js';
import { sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import { FRAME_COUNT, frameRecordsOf, sweep } from '../sweep.js';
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
  /** F. */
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
  return sweep(workspace, {
    count: Math.ceil(source.storedRecords / frameRecords),
    newFrame: () => new Uint8Array(frameRecords * source.itemBytes),
    read: (frame, step) => source.read(frame, step * frameRecords),
    compute: (frame, step) =>
      totals.inOrder(elementsOf(source.dtype, frame), step * frameRecords, mode),
    write: (frame, step) => target.write(frame, step * frameRecords),
  });
}

/** Each band is read backwards for its columns' totals, then forwards. Its first part serves both. */
function scanTwice(workspace: Workspace, work: Scan): Promise<void> {
  const { source, target, totals, mode, frameRecords } = work;
  const { bandRecords } = source.layout;
  const lastPart = bandRecords / frameRecords - 1;
  const stepsPerBand = 2 * lastPart + 1;
  /** Negative on the way back. */
  const partAt = (step: number): number => (step % stepsPerBand) - lastPart;
  const addressAt = (step: number): number =>
    Math.floor(step / stepsPerBand) * bandRecords + Math.abs(partAt(step)) * frameRecords;
  return sweep(workspace, {
    count: (source.storedRecords / bandRecords) * stepsPerBand,
    newFrame: () => new Uint8Array(frameRecords * source.itemBytes),
    read: (frame, step) => source.read(frame, addressAt(step)),
    async compute(frame, step) {
      const elements = elementsOf(source.dtype, frame);
      const part = partAt(step);
      if (part === -lastPart) totals.clearColumns();
      if (part <= 0) await totals.prependToColumns(elements, addressAt(step));
      if (part === 0) totals.carryThroughColumns();
      if (part >= 0) await totals.byColumns(elements, addressAt(step), mode);
    },
    async write(frame, step) {
      if (partAt(step) >= 0) await target.write(frame, addressAt(step));
    },
  });
}
