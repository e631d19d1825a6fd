// Rewrites a vector in another layout or file form, in one pass. Import and export are special
// cases.
//
// It takes 2N/BD steps if a sixth of the budget holds a track for each processor; between two
// banded layouts with different counts of processors, take their product. With less memory it moves
// parts of tracks, and so may take more steps.
import * as z from 'zod';
import { allSettled } from '../../../../devices/array/disks.js';
import { invalidArgument } from '../../../../devices/error.js';
import { formatBytes } from '../../../../devices/messages.js';
import { lengthOf } from '../../../formats/shape.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { itemBytesOf } from '../dtypes.js';
import { FRAME_COUNT, frameRecordsOf, inSlices, streamFrames } from '../frames.js';
import {
  ceilPowerOfTwo,
  checkLayout,
  hasSameOrder,
  type Layout,
  LAYOUT_NAMES,
  type LayoutName,
  plainLayout,
  storedRecordsOf,
} from '../layout.js';
import { resultOf, type VectorResult } from '../result.js';
import { openSource, type Source } from '../source.js';
import { sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import {
  checkBudget,
  chooseTrackRecords,
  createTarget,
  formNamedBy,
  openVector,
  sourceVector,
  type Target,
  targetLike,
  type Vector,
} from '../vector.js';
import { type Side, Tiling } from './tiling.js';

export interface RelayoutSpec extends SourceSpec, TargetSpec {
  /** Bands of one record for each processor, of the whole vector, or (the default) of a track. */
  readonly layout?: LayoutName;
  /** Records in one band. Give this or `layout`. */
  readonly bandRecords?: number;
  /** Columns in a band; by default the input's count, or one for each disk. */
  readonly processors?: number;
}

export type ExportSpec = SourceSpec & TargetSpec;

export const relayoutSchema = z
  .strictObject({
    operation: z.literal(['relayout', 'import']),
    ...sourceShape,
    ...targetShape,
    layout: z.enum(LAYOUT_NAMES).optional(),
    bandRecords: z.int().min(1).optional(),
    processors: z.int().min(1).optional(),
  })
  .refine((spec) => !(spec.layout && spec.bandRecords), 'give a layout or a band size, not both');

export const exportSchema = z.strictObject({
  operation: z.literal('export'),
  ...sourceShape,
  ...targetShape,
});

/** Padding is refused only beyond both of these, since a little of it harms nobody. */
const MAX_PADDING_RATIO = 16;
const MAX_PADDING_BYTES = 2 ** 30;

/** An import is a relayout whose source is plain. */
export async function relayout(
  workspace: Workspace,
  spec: RelayoutSpec & { readonly operation: string },
): Promise<VectorResult> {
  const found = await openSource(workspace, spec.input, spec);
  const layout = chooseLayout(workspace, spec, found);
  const source = sourceVector(workspace, found, layout.trackRecords);
  const form = spec.form ?? formNamedBy(spec.output) ?? 'banded';
  const target = targetLike(source, { ...spec, form }, { layout });
  return resultOf(workspace, spec.operation, target, await move(workspace, spec, source, target));
}

export async function exportVector(workspace: Workspace, spec: ExportSpec): Promise<VectorResult> {
  const source = await openVector(workspace, spec);
  const form = spec.form ?? (/\.(raw|bin)$/i.test(spec.output) ? 'raw' : 'npy');
  const layout = plainLayout(source.layout.trackRecords);
  const target = targetLike(source, { ...spec, form }, { layout });
  return resultOf(workspace, 'export', target, await move(workspace, spec, source, target));
}

function chooseLayout(workspace: Workspace, spec: RelayoutSpec, source: Source): Layout {
  const { diskCount } = workspace.meter;
  const processors = spec.processors ?? Math.max(diskCount, source.layout?.processors ?? 1);
  const whole = Math.max(processors, ceilPowerOfTwo(lengthOf(source.shape)));
  const usual = chooseTrackRecords(workspace, resourcesOf(spec), [{ dtype: source.dtype }]);
  const trackRecords =
    spec.blockSize === undefined
      ? Math.max(processors, source.layout?.trackRecords ?? Math.min(usual, whole))
      : usual;
  const bands = { 'row-major': processors, 'column-major': whole, 'vitter-shriver': trackRecords };
  const bandRecords = spec.bandRecords ?? bands[spec.layout ?? 'vitter-shriver'];
  const layout = { processors, bandRecords, trackRecords };
  checkLayout(layout, diskCount);
  checkPadding(layout, source);
  return layout;
}

function checkPadding(layout: Layout, { input, shape, dtype }: Source): void {
  const length = lengthOf(shape);
  const bytes = length * itemBytesOf(dtype);
  const paddedBytes = storedRecordsOf(layout, length) * itemBytesOf(dtype);
  if (paddedBytes <= Math.max(MAX_PADDING_RATIO * bytes, bytes + MAX_PADDING_BYTES)) return;
  const problem = `this layout would pad ${input.name} from ${formatBytes(bytes)} to ${formatBytes(paddedBytes)}`;
  if (layout.bandRecords <= layout.trackRecords) {
    throw invalidArgument(problem, {
      options: ['blockSize', 'processors'],
      remedy: 'use smaller blocks, or fewer processors',
    });
  }
  throw invalidArgument(problem, {
    options: ['bandRecords'],
    remedy: `a band of ${Math.max(layout.processors, ceilPowerOfTwo(length))} records holds it all`,
  });
}

/** One pass, whatever the layouts. Returns the predicted steps. */
async function move(
  workspace: Workspace,
  spec: SourceSpec,
  source: Vector,
  planned: Target,
): Promise<number> {
  const resources = resourcesOf(spec);
  const { itemBytes, layout } = source;
  const isCopy = hasSameOrder(layout, planned.layout);
  const recordBytes = FRAME_COUNT * itemBytes * (isCopy ? 1 : 2);
  const trackRecords = Math.max(layout.trackRecords, planned.layout.trackRecords);
  checkBudget(resources, trackRecords * recordBytes, 'the change of layout');
  const roomRecords = resources.memoryBytes / recordBytes;
  const targetRecords = storedRecordsOf(planned.layout, source.length);
  const stepsWith = (sourceSegment: number, targetSegment: number): number =>
    Math.ceil(source.storedRecords / Math.min(sourceSegment, layout.trackRecords)) +
    Math.ceil(targetRecords / Math.min(targetSegment, planned.layout.trackRecords));

  if (isCopy) {
    const frameRecords = frameRecordsOf(trackRecords, roomRecords, source.length);
    if (!workspace.isDryRun) await copy(workspace, source, planned, frameRecords);
    return stepsWith(frameRecords, frameRecords);
  }
  const spanRecords = Math.max(source.storedRecords, targetRecords);
  const tiling = new Tiling(layout, planned.layout, spanRecords, roomRecords);
  if (!workspace.isDryRun) await moveTiles(workspace, source, planned, tiling);
  return stepsWith(tiling.segmentRecords('source'), tiling.segmentRecords('target'));
}

async function copy(
  workspace: Workspace,
  source: Vector,
  planned: Target,
  frameRecords: number,
): Promise<void> {
  const target = await createTarget(workspace, planned, 'sequential');
  await streamFrames(workspace, {
    count: Math.ceil(source.storedRecords / frameRecords),
    newFrame: () => new Uint8Array(frameRecords * source.itemBytes),
    read: (frame, part) => source.read(frame, part * frameRecords),
    write: (frame, part) => target.write(frame, part * frameRecords),
  });
}

async function moveTiles(
  workspace: Workspace,
  source: Vector,
  planned: Target,
  tiling: Tiling,
): Promise<void> {
  const { itemBytes } = source;
  const { tileRecords } = tiling;
  const isInOrder = tiling.segmentRecords('target') === tileRecords;
  const target = await createTarget(workspace, planned, isInOrder ? 'sequential' : 'seekable');
  const eachSegment = (
    side: Side,
    bytes: Uint8Array,
    tile: number,
    transfer: (segment: Uint8Array, address: number) => Promise<unknown>,
  ): Promise<void> => {
    const segmentBytes = tiling.segmentRecords(side) * itemBytes;
    const segmentAt = (at: number): Uint8Array =>
      bytes.subarray(at * segmentBytes, (at + 1) * segmentBytes);
    return allSettled(
      tiling.segmentsOf(side, tile).map((address, at) => transfer(segmentAt(at), address)),
    );
  };
  const newTile = (): Uint8Array => new Uint8Array(tileRecords * itemBytes);
  await streamFrames(workspace, {
    count: tiling.tileCount,
    newFrame: () => ({ from: newTile(), to: newTile() }),
    read: ({ from }, tile) =>
      eachSegment('source', from, tile, async (segment, address) =>
        segment.fill(
          0,
          address < source.storedRecords ? (await source.read(segment, address)).length : 0,
        ),
      ),
    compute: ({ from, to }) =>
      inSlices(tileRecords, (start, end) => tiling.permute(itemBytes, from, to, start, end)),
    write: ({ to }, tile) =>
      eachSegment('target', to, tile, (segment, at) => target.write(segment, at)),
  });
}
