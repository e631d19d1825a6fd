// Combines all the elements of a vector into one value, in one read.
import * as z from 'zod';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Dtype, elementsOf, type Scalar } from '../dtypes.js';
import { FRAME_COUNT, frameRecordsOf, streamFrames } from '../frames.js';
import { floorPowerOfTwo } from '../layout.js';
import type { OperatorName } from '../names.js';
import { type Operator, operatorOf, operatorSchema } from '../operators.js';
import { resultOf, type VectorResult } from '../result.js';
import { sourceShape, type SourceSpec } from '../spec.js';
import { checkBudget, openVector } from '../vector.js';
import { RunningTotals } from './running-totals.js';

export interface ReduceSpec extends SourceSpec {
  /** By default `sum`. */
  readonly op?: OperatorName | Operator;
}

export const reduceSchema = z.strictObject({
  operation: z.literal('reduce'),
  ...sourceShape,
  op: operatorSchema.optional(),
});

export async function reduce(workspace: Workspace, spec: ReduceSpec): Promise<VectorResult> {
  const { op = 'sum' } = spec;
  const resources = resourcesOf(spec);
  const source = await openVector(workspace, spec);
  const { layout, dtype, itemBytes, trackCount } = source;
  // A float32 total stops growing once it is 2^24 times the elements.
  const totalDtype = dtype === 'float32' && op === 'sum' ? 'float64' : dtype;
  const totals = new RunningTotals(source, operatorOf(op, dtype), totalDtype);
  checkBudget(resources, FRAME_COUNT * layout.trackRecords * itemBytes, 'the reduction');
  if (workspace.isDryRun) return resultOf(workspace, 'reduce', source, trackCount);

  const roomRecords = resources.memoryBytes / FRAME_COUNT / itemBytes;
  const usual = frameRecordsOf(layout.trackRecords, roomRecords, source.length);
  const frameRecords = totals.isWide ? Math.min(layout.bandRecords, floorPowerOfTwo(usual)) : usual;
  await streamFrames(workspace, {
    count: Math.ceil(source.storedRecords / frameRecords),
    newFrame: () => new Uint8Array(frameRecords * itemBytes),
    read: (frame, part) => source.read(frame, part * frameRecords),
    async compute(frame, part) {
      const address = part * frameRecords;
      if (!totals.isWide) return totals.inOrder(elementsOf(dtype, frame), address, 'total');
      await totals.byColumns(elementsOf(dtype, frame), address, 'total');
      if ((address + frameRecords) % layout.bandRecords !== 0) return;
      totals.carryThroughColumns();
      totals.clearColumns();
    },
  });
  const value = jsonOf(totals.total, dtype);
  return { ...resultOf(workspace, 'reduce', source, trackCount), value };
}

function jsonOf(total: Scalar, dtype: Dtype): VectorResult['value'] {
  if (typeof total === 'bigint') return String(total);
  if (dtype === 'bool') return total !== 0;
  const rounded = dtype === 'float32' ? Math.fround(total) : total;
  return Number.isFinite(rounded) ? rounded : String(rounded);
}
