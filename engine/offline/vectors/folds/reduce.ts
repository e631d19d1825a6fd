// Combines all the elements of a vector into one value, or those of each segment into a vector.
import * as z from 'zod';
import { WearwellError } from '../../../../devices/error.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Dtype, elementsOf, type Scalar } from '../dtypes.js';
import { frameRecordsOf, streamFrames } from '../frames.js';
import { floorPowerOfTwo, plainLayout } from '../layout.js';
import { resultOf, type VectorResult } from '../result.js';
import { nameSchema, targetShape, type TargetSpec } from '../spec.js';
import { createTarget, targetLike, type Vector } from '../vector.js';
import { type Fold, foldShape, type FoldSpec, openFold } from './fold.js';
import type { SegmentFlags } from './segment-flags.js';
import { planSweep, type Sink, sweep } from './sweep.js';

/** `output` goes with `segments`, and gets a total for each. */
export interface ReduceSpec extends FoldSpec, Partial<TargetSpec> {}

export const reduceSchema = z
  .strictObject({
    operation: z.literal('reduce'),
    ...foldShape,
    ...targetShape,
    output: nameSchema.optional(),
  })
  .refine(({ segments, output }) => segments === undefined || output !== undefined, {
    path: ['segments'],
    error: 'there is a total for each segment, so name an output',
    params: { otherOption: 'output' },
  })
  .refine(({ segments, output, form }) => segments !== undefined || !(output ?? form), {
    error: 'without segments there is one total, and no output to write',
  });

export async function reduce(workspace: Workspace, spec: ReduceSpec): Promise<VectorResult> {
  const fold = await openFold(workspace, spec, 'reduction');
  const { output, form } = spec;
  return fold.withWarnings(
    fold.flags && output !== undefined
      ? await reduceSegments(workspace, fold, fold.flags, { output, form })
      : await reduceWhole(workspace, fold),
  );
}

/** One read, whatever the band: nothing needs the totals before it. */
async function reduceWhole(workspace: Workspace, fold: Fold): Promise<VectorResult> {
  const { source, totals } = fold;
  const { layout, trackCount } = source;
  if (workspace.isDryRun) return resultOf(workspace, 'reduce', source, trackCount);
  const usual = frameRecordsOf(layout.trackRecords, fold.roomRecords, source.length);
  const frameRecords = totals.isWide ? Math.min(layout.bandRecords, floorPowerOfTwo(usual)) : usual;
  await streamFrames(workspace, {
    count: Math.ceil(source.storedRecords / frameRecords),
    newFrame: () => fold.newFrame(frameRecords),
    read: (frame, part) => fold.read(frame, part * frameRecords),
    async compute(frame, part) {
      const tracks = await fold.tracksOf(frame, part * frameRecords);
      if (!totals.isWide) return totals.inOrder(tracks, 'total');
      await totals.byColumns(tracks, 'total');
      if ((tracks.address + frameRecords) % layout.bandRecords !== 0) return;
      totals.carryThroughColumns();
      totals.clearColumns();
    },
  });
  const value = jsonOf(totals.finish(), fold.dtype);
  return { ...resultOf(workspace, 'reduce', source, trackCount), value };
}

/**
 * The flags are counted first, since the output's header holds the number of segments. The input is
 * then read as for a scan. A dry run's steps are a lower estimate.
 */
async function reduceSegments(
  workspace: Workspace,
  fold: Fold,
  flags: SegmentFlags,
  spec: TargetSpec,
): Promise<VectorResult> {
  const { source, totals, dtype } = fold;
  const layout = plainLayout(source.layout.trackRecords);
  const uncounted = targetLike(source, spec, { dtype, layout });
  const count = await flags.countSegments(workspace);
  const planned = { ...uncounted, shape: [count] };
  const plan = planSweep(fold);
  if (!workspace.isDryRun) {
    const access = plan.isInOrder ? 'sequential' : 'seekable';
    const target = await createTarget(workspace, planned, access);
    await sweep(workspace, fold, plan, 'total', () => new SegmentTotals(target, plan.frameRecords));
    if (totals.segmentCount !== count) {
      throw new WearwellError('IO', `${flags.name} changed while it was being read; reduce again`);
    }
    const last = new SegmentTotals(target, 1);
    if (count > 0) last.onSegment(count - 1, totals.finish());
    await last.write();
  }
  const steps = flags.trackCount + plan.readSteps + Math.ceil(count / layout.trackRecords);
  return resultOf(workspace, 'reduce', planned, steps);
}

/** Holds the totals of the segments that end in one frame, until they are written. */
class SegmentTotals implements Sink {
  readonly onSegment: (segment: number, total: Scalar) => void;
  readonly #target: Vector;
  readonly #bytes: Uint8Array;
  /** Runs of consecutive segments: at most one for each column of a band. */
  readonly #runs: { readonly first: number; readonly at: number; count: number }[] = [];

  constructor(target: Vector, frameRecords: number) {
    this.#target = target;
    this.#bytes = new Uint8Array(frameRecords * target.itemBytes);
    const totals = elementsOf(target.dtype, this.#bytes);
    this.onSegment = (segment, total) => {
      const run = this.#runs.at(-1);
      const at = run ? run.at + run.count : 0;
      totals[at] = total;
      if (run && segment === run.first + run.count) run.count++;
      else this.#runs.push({ first: segment, at, count: 1 });
    };
  }

  async write(): Promise<void> {
    const { itemBytes } = this.#target;
    for (const { first, at, count } of this.#runs.splice(0)) {
      await this.#target.write(
        this.#bytes.subarray(at * itemBytes, (at + count) * itemBytes),
        first,
      );
    }
  }
}

function jsonOf(total: Scalar, dtype: Dtype): VectorResult['value'] {
  if (typeof total === 'bigint') return String(total);
  if (dtype === 'bool') return total !== 0;
  const rounded = dtype === 'float32' ? Math.fround(total) : total;
  return Number.isFinite(rounded) ? rounded : String(rounded);
}
