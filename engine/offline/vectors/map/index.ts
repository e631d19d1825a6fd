// Applies a function to each element of a vector, or to each pair from two, in one pass.
// elementwise.ts has the functions and their typing rules.
import * as z from 'zod';
import { allSettled } from '../../../../devices/array/disks.js';
import { invalidArgument } from '../../../../devices/error.js';
import { shapeText } from '../../../formats/shape.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import {
  type Dtype,
  DTYPES,
  type Elements,
  elementsOf,
  itemBytesOf,
  type Scalar,
} from '../dtypes.js';
import { FRAME_COUNT, frameRecordsOf, inSlices, streamFrames } from '../frames.js';
import { hasSameOrder, indexAt, isPlain, segmentRecordsOf, windowRecordsOf } from '../layout.js';
import { MAP_NAMES, type MapName, UNARY_NAMES } from '../names.js';
import { resultOf, type VectorResult } from '../result.js';
import { openSource } from '../source.js';
import { nameSchema, sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import {
  checkBudget,
  chooseTrackRecords,
  createTarget,
  sourceVector,
  targetLike,
  type Vector,
} from '../vector.js';
import {
  cast,
  commonDtype,
  type Kernel,
  kernelOf,
  scalarBeside,
  scalarDtypeFor,
} from './elementwise.js';

export interface MapSpec extends SourceSpec, TargetSpec {
  readonly op: MapName;
  /** The right operand, of the input's shape and layout. */
  readonly other?: string;
  /** For a raw `other`; by default `dtype`. */
  readonly otherDtype?: Dtype;
  /** The right operand. Give a 64-bit integer, `nan` or `inf` as a string. */
  readonly scalar?: number | string;
  /** The results are cast to this. */
  readonly to?: Dtype;
}

export const mapSchema = z
  .strictObject({
    operation: z.literal('map'),
    ...sourceShape,
    ...targetShape,
    op: z.enum(MAP_NAMES),
    other: nameSchema.optional(),
    otherDtype: z.enum(DTYPES).optional(),
    scalar: z.union([z.number(), z.string()]).optional(),
    to: z.enum(DTYPES).optional(),
  })
  .superRefine(({ op, other, scalar, to }, context) => {
    const given = [other, scalar].filter((operand) => operand !== undefined).length;
    const isUnary = UNARY_NAMES.some((name) => name === op);
    if (isUnary && given > 0) context.addIssue(`${op} takes no second vector or scalar`);
    if (!isUnary && given !== 1) context.addIssue(`${op} takes either a second vector or a scalar`);
    if (op === 'cast' && !to) context.addIssue('cast needs the dtype to cast to');
  });

/** Casts go through scratch arrays of this length, which stay in the cache. */
const BATCH_RECORDS = 2048;
const WIDEST_BYTES = 8;

export async function map(workspace: Workspace, spec: MapSpec): Promise<VectorResult> {
  const resources = resourcesOf(spec);
  const left = await openSource(workspace, spec.input, spec);
  const raw = { dtype: spec.otherDtype, usualDtype: spec.dtype };
  const right = spec.other === undefined ? undefined : await openSource(workspace, spec.other, raw);
  const [scalar, scalarDtype] =
    spec.scalar === undefined
      ? [undefined, left.dtype]
      : scalarBeside(scalarDtypeFor(spec.op, left.dtype), spec.scalar);
  const kernel = kernelOf(spec.op, commonDtype(left.dtype, right?.dtype ?? scalarDtype));
  const dtype = spec.to ?? kernel.resultDtype;
  const found = right ? [left, right] : [left];
  const trackRecords = chooseTrackRecords(workspace, resources, [...found, { dtype }]);
  const sources = found.map((source) => sourceVector(workspace, source, trackRecords));
  if (right) checkAlike(sources[0], sources[1]);
  const planned = targetLike(sources[0], spec, { dtype });
  const recordBytes = sources.reduce((sum, { itemBytes }) => sum + itemBytes, itemBytesOf(dtype));
  checkBudget(resources, FRAME_COUNT * trackRecords * recordBytes, 'the map');
  if (!workspace.isDryRun) {
    const target = await createTarget(workspace, planned, 'sequential');
    const roomRecords = resources.memoryBytes / FRAME_COUNT / recordBytes;
    const frameRecords = frameRecordsOf(trackRecords, roomRecords, target.length);
    await mapFrames(workspace, [...sources, target], batchMapper(kernel, scalar), frameRecords);
  }
  const steps = sources.reduce((sum, { trackCount }) => sum + trackCount, sources[0].trackCount);
  return resultOf(workspace, 'map', planned, steps);
}

function checkAlike(a: Vector, b: Vector): void {
  const hasShapes = a.form !== 'raw' && b.form !== 'raw';
  if (a.length !== b.length || (hasShapes && String(a.shape) !== String(b.shape))) {
    throw invalidArgument(
      `${a.name} is ${shapeText(a.shape)} and ${b.name} is ${shapeText(b.shape)}; a map needs one shape`,
    );
  }
  const isAlike = hasSameOrder(a.layout, b.layout);
  if (isAlike && a.layout.trackRecords === b.layout.trackRecords) return;
  throw invalidArgument(`${a.name} and ${b.name} have different layouts; relayout one of them`);
}

interface Batch {
  readonly dtype: Dtype;
  readonly elements: Elements;
}

/** Takes the operands, then the target. */
type BatchMapper = (batches: readonly Batch[]) => void;

function batchMapper({ operandDtype, resultDtype, apply }: Kernel, scalar?: Scalar): BatchMapper {
  const spares = [operandDtype, operandDtype, resultDtype].map((dtype) => {
    const bytes = new Uint8Array(BATCH_RECORDS * WIDEST_BYTES);
    return (length: number) => elementsOf(dtype, bytes.subarray(0, length * itemBytesOf(dtype)));
  });
  const constant = spares[1](BATCH_RECORDS);
  for (let at = 0; scalar !== undefined && at < BATCH_RECORDS; at++) constant[at] = scalar;
  return (batches) => {
    const target = batches[batches.length - 1];
    const { length } = target.elements;
    const [left, right = constant] = batches.slice(0, -1).map(({ dtype, elements }, side) => {
      if (dtype === operandDtype) return elements;
      const spare = spares[side](length);
      cast(elements, dtype, spare, operandDtype);
      return spare;
    });
    const results = target.dtype === resultDtype ? target.elements : spares[2](length);
    for (let at = 0; at < length; at++) results[at] = apply(left[at], right[at]);
    if (results !== target.elements) cast(results, resultDtype, target.elements, target.dtype);
  };
}

/** The vectors share one layout, so elements meet at equal addresses whatever the band size. */
function mapFrames(
  workspace: Workspace,
  vectors: readonly Vector[],
  mapBatch: BatchMapper,
  frameRecords: number,
): Promise<void> {
  const last = vectors.length - 1;
  const target = vectors[last];
  return streamFrames(workspace, {
    count: Math.ceil(target.storedRecords / frameRecords),
    newFrame: () => vectors.map(({ itemBytes }) => new Uint8Array(frameRecords * itemBytes)),
    read: (frame, part) =>
      allSettled(vectors.slice(0, last).map((it, at) => it.read(frame[at], part * frameRecords))),
    compute: (frame, part) =>
      inSlices(frameRecords, (from, to) => {
        for (let start = from; start < to; start += BATCH_RECORDS) {
          const end = Math.min(to, start + BATCH_RECORDS);
          const batches = vectors.map(({ dtype, itemBytes }, at) => ({
            dtype,
            elements: elementsOf(dtype, frame[at].subarray(start * itemBytes, end * itemBytes)),
          }));
          mapBatch(batches);
        }
        const { itemBytes } = target;
        const slice = frame[last].subarray(from * itemBytes, to * itemBytes);
        clearPadding(target, slice, part * frameRecords + from);
      }),
    write: (frame, part) => target.write(frame[last], part * frameRecords),
  });
}

function clearPadding(vector: Vector, bytes: Uint8Array, address: number): void {
  const { layout, length, itemBytes } = vector;
  const count = bytes.length / itemBytes;
  if (isPlain(layout) || address + count <= length - (length % windowRecordsOf(layout))) return;
  const segment = Math.min(count, segmentRecordsOf(layout));
  for (let start = 0; start < count; start += segment) {
    const kept = Math.max(0, length - indexAt(layout, address + start));
    if (kept < segment) bytes.fill(0, (start + kept) * itemBytes, (start + segment) * itemBytes);
  }
}
