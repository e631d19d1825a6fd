// Keeps the elements that a mask selects, in order: a monotonic route, in the terms of Cormen,
// "Vector Layout in Virtual-Memory Systems for Data-Parallel Computing".
import * as z from 'zod';
import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Dtype, DTYPES, type Elements, recordsOf } from './dtypes.js';
import { FRAME_COUNT, frameRecordsOf, streamFrames } from './frames.js';
import { Appender, bufferedBytesOf, commonWindowOf, StretchReader } from './index-order.js';
import { storedRecordsOf } from './layout.js';
import { resultOf, type VectorResult } from './result.js';
import { openSource } from './source.js';
import { nameSchema, sourceShape, type SourceSpec, targetShape, type TargetSpec } from './spec.js';
import {
  checkBudget,
  chooseTrackRecords,
  createTarget,
  sourceVector,
  targetLike,
  type Vector,
} from './vector.js';

export interface PackSpec extends SourceSpec, TargetSpec {
  /** A byte for each element of the input, which is kept unless its byte is zero. */
  readonly mask: string;
  /** Of a raw mask. */
  readonly maskDtype?: Dtype;
}

export const packSchema = z.strictObject({
  operation: z.literal('pack'),
  ...sourceShape,
  ...targetShape,
  mask: nameSchema,
  maskDtype: z.enum(DTYPES).optional(),
});

/**
 * The mask is read twice, since the output's header comes first and holds the count of kept
 * elements.
 */
export async function pack(workspace: Workspace, spec: PackSpec): Promise<VectorResult> {
  const resources = resourcesOf(spec);
  const sources = [
    await openSource(workspace, spec.input, spec),
    await openSource(workspace, spec.mask, { dtype: spec.maskDtype }),
  ];
  const trackRecords = chooseTrackRecords(workspace, resources, sources);
  const [source, mask] = sources.map((each) => sourceVector(workspace, each, trackRecords));
  checkMask(source, mask);
  const unpacked = targetLike(source, spec);
  const window = commonWindowOf([source, mask]);
  const recordBytes =
    (FRAME_COUNT + 1) * bufferedBytesOf(source) + FRAME_COUNT * bufferedBytesOf(mask);
  checkBudget(resources, window * recordBytes, 'packing');
  const stretch = frameRecordsOf(window, resources.memoryBytes / recordBytes, source.length);

  const length = await countKept(workspace, mask, stretch);
  const target = { ...unpacked, shape: [length] };
  if (!workspace.isDryRun) {
    const packed = await createTarget(workspace, target, 'sequential');
    await route(workspace, { source, mask, packed }, stretch);
  }
  const written = storedRecordsOf(target.layout, length) / target.layout.trackRecords;
  const steps = 2 * mask.trackCount + source.trackCount + Math.ceil(written);
  return resultOf(workspace, 'pack', target, steps);
}

function checkMask(source: Vector, mask: Vector): void {
  if (mask.itemBytes !== 1) {
    throw invalidArgument(
      `the mask ${mask.name} holds ${mask.dtype}; make it bool with a comparison or a cast`,
    );
  }
  const isFlat = mask.shape.length === 1 || source.shape.length === 1;
  if (isFlat ? mask.length === source.length : String(mask.shape) === String(source.shape)) return;
  throw invalidArgument(
    `the mask ${mask.name} has shape (${mask.shape.join(', ')}) and ${source.name} has ` +
      `(${source.shape.join(', ')}); give a mask with an entry for each element`,
  );
}

async function countKept(workspace: Workspace, mask: Vector, stretch: number): Promise<number> {
  const reader = new StretchReader(mask, stretch);
  let count = 0;
  for (let start = 0; start < mask.length; start += stretch) {
    workspace.signal.throwIfAborted();
    count += countSet(await reader.read(start));
    const done = Math.min(mask.length, start + stretch);
    workspace.report({ phase: 'counting', done, total: mask.length });
  }
  return count;
}

async function route(
  workspace: Workspace,
  { source, mask, packed }: Record<'source' | 'mask' | 'packed', Vector>,
  stretch: number,
): Promise<void> {
  const appender = new Appender(packed, stretch);
  let count = 0;
  await streamFrames<{ readers: StretchReader[]; records: Uint8Array; flags: Uint8Array }>(
    workspace,
    {
      count: Math.ceil(source.length / stretch),
      newFrame: () => ({
        readers: [source, mask].map((vector) => new StretchReader(vector, stretch)),
        records: new Uint8Array(0),
        flags: new Uint8Array(0),
      }),
      async read(frame, part) {
        frame.records = await frame.readers[0].read(part * stretch);
        frame.flags = await frame.readers[1].read(part * stretch);
      },
      compute(frame) {
        const kept = compact(recordsOf(source.itemBytes, frame.records), frame.flags);
        frame.records = frame.records.subarray(0, kept * source.itemBytes);
        count += kept;
      },
      write: ({ records }) => appender.append(records),
    },
  );
  if (count !== packed.length) {
    throw new WearwellError('IO', `${mask.name} changed while it was being read; pack again`);
  }
  await appender.flush();
}

function countSet(flags: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < flags.length; at++) count += isSet(flags[at]);
  return count;
}

/** Moves the kept records to the front, and returns how many they are. */
function compact(records: Elements, flags: Uint8Array): number {
  let kept = 0;
  for (let at = 0; at < flags.length; at++) {
    records[kept] = records[at];
    kept += isSet(flags[at]);
  }
  return kept;
}

/** 1 if the byte is not zero, and otherwise 0. A branch would be mispredicted on a random mask. */
function isSet(flag: number): number {
  return (flag + 255) >> 8;
}
