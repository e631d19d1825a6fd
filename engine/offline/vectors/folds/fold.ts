// What scans and reductions share: their options, their inputs, and the frames that carry those.
import * as z from 'zod';
import { invalidArgument } from '../../../../devices/error.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Dtype, DTYPES, elementsOf, itemBytesOf, kindOf } from '../dtypes.js';
import { FRAME_COUNT, inSlices } from '../frames.js';
import { cast, commonDtype } from '../map/elementwise.js';
import type { OperatorName } from '../names.js';
import { type Operator, operatorOf, operatorSchema } from '../operators.js';
import type { VectorResult } from '../result.js';
import { openSource } from '../source.js';
import { nameSchema, sourceShape, type SourceSpec } from '../spec.js';
import { checkBudget, chooseTrackRecords, sourceVector, type Vector } from '../vector.js';
import { ESTIMATORS } from './estimates.js';
import { RunningTotals, type Tracks } from './running-totals.js';
import { SegmentFlags } from './segment-flags.js';

export interface FoldSpec extends SourceSpec {
  /** By default `sum`. */
  readonly op?: OperatorName | Operator;
  /** A flag for each element. The total starts afresh at each that is not zero. */
  readonly segments?: string;
  /** The dtype of the totals, to which each element is cast first. By default the input's. */
  readonly to?: Dtype;
}

export const foldShape = {
  ...sourceShape,
  op: operatorSchema.optional(),
  segments: nameSchema.optional(),
  to: z.enum(DTYPES).optional(),
};

export interface Frame {
  readonly stored: Uint8Array;
  /** The elements as the totals' dtype. It is `stored` itself if that is the input's. */
  readonly converted: Uint8Array;
  readonly flags: Uint8Array | undefined;
}

export async function openFold(
  workspace: Workspace,
  spec: FoldSpec,
  kind: 'scan' | 'reduction',
): Promise<Fold> {
  const sources = [await openSource(workspace, spec.input, spec)];
  if (spec.segments !== undefined) {
    sources.push(await openSource(workspace, spec.segments, { usualDtype: 'uint8' }));
  }
  const dtype = spec.to ?? sources[0].dtype;
  const trackRecords = chooseTrackRecords(workspace, resourcesOf(spec), [...sources, { dtype }]);
  const vectors = sources.map((each) => sourceVector(workspace, each, trackRecords));
  const flags = vectors.length > 1 ? new SegmentFlags(vectors[1], vectors[0]) : undefined;
  return new Fold(spec, kind, vectors[0], flags);
}

/** One scan or reduction, with its inputs open. */
export class Fold {
  /** Of the totals. */
  readonly dtype: Dtype;
  readonly totals: RunningTotals;
  /** The most records that the budget allows in a frame; at least a track. */
  readonly roomRecords: number;
  #hasChangedElements = false;

  constructor(
    spec: FoldSpec,
    kind: 'scan' | 'reduction',
    readonly source: Vector,
    readonly flags: SegmentFlags | undefined,
  ) {
    const { op = 'sum', to: dtype = source.dtype } = spec;
    this.dtype = dtype;
    // A float32 total stops growing once it is 2^24 times the elements.
    const isWidened = kind === 'reduction' && dtype === 'float32' && op === 'sum';
    const estimator =
      (op === 'sum' || op === 'product') && kindOf(dtype) !== 'f' ? ESTIMATORS[op] : undefined;
    if (op === 'sum' && dtype === 'bool') {
      throw invalidArgument('sum is not defined for bool', {
        options: ['to'],
        remedy: 'to count, give the totals a dtype such as int64',
      });
    }
    const operator = operatorOf(op, dtype);
    this.totals = new RunningTotals(source, operator, isWidened ? 'float64' : dtype, estimator);

    const convertedBytes = dtype === source.dtype ? 0 : itemBytesOf(dtype);
    // In a segmented reduction every element may end a segment, and so need room for a total.
    const segmentBytes = flags ? 1 + (kind === 'reduction' ? itemBytesOf(dtype) : 0) : 0;
    const recordBytes = FRAME_COUNT * (source.itemBytes + convertedBytes + segmentBytes);
    const fixedBytes = flags?.bufferBytes ?? 0;
    const resources = resourcesOf(spec);
    checkBudget(resources, fixedBytes + source.layout.trackRecords * recordBytes, `the ${kind}`);
    this.roomRecords = (resources.memoryBytes - fixedBytes) / recordBytes;
  }

  /** Steps to read the input and its flags once. Flags in another layout may take more. */
  get readSteps(): number {
    return this.source.trackCount + (this.flags?.trackCount ?? 0);
  }

  newFrame(records: number): Frame {
    const { dtype, source } = this;
    const stored = new Uint8Array(records * source.itemBytes);
    const converted =
      dtype === source.dtype ? stored : new Uint8Array(records * itemBytesOf(dtype));
    return { stored, converted, flags: this.flags && new Uint8Array(records) };
  }

  async read({ stored, flags }: Frame, address: number): Promise<void> {
    await this.source.read(stored, address);
    if (flags) await this.flags?.read(flags, address);
  }

  /** Readies a frame that has been read for the running totals. */
  async tracksOf({ stored, converted, flags }: Frame, address: number): Promise<Tracks> {
    const { source, dtype } = this;
    if (converted !== stored) {
      const count = Math.min(stored.length / source.itemBytes, source.storedRecords - address);
      const toBytes = itemBytesOf(dtype);
      await inSlices(count, (start, end) =>
        this.#convert(
          stored.subarray(start * source.itemBytes, end * source.itemBytes),
          converted.subarray(start * toBytes, end * toBytes),
        ),
      );
    }
    return { address, elements: elementsOf(dtype, converted), flags };
  }

  /** Adds the warnings, if there are any. */
  withWarnings(result: VectorResult): VectorResult {
    const { dtype, source } = this;
    const warnings: string[] = [];
    if (this.#hasChangedElements) {
      warnings.push(`some elements of ${source.name} do not fit ${dtype}, and were cut or wrapped`);
    }
    if (this.totals.hasWrapped) {
      const wider =
        itemBytesOf(dtype) === 8 ? 'float64' : `${kindOf(dtype) === 'u' ? 'u' : ''}int64`;
      warnings.push(`a total does not fit ${dtype}, and wrapped; widen it with --to ${wider}`);
    }
    return warnings.length > 0 ? { ...result, warnings } : result;
  }

  #convert(from: Uint8Array, to: Uint8Array): void {
    const { dtype, source } = this;
    const [elements, converted] = [elementsOf(source.dtype, from), elementsOf(dtype, to)];
    cast(elements, source.dtype, converted, dtype);
    if (!'iu'.includes(kindOf(dtype)) || commonDtype(source.dtype, dtype) === dtype) return;
    for (let at = 0; at < elements.length && !this.#hasChangedElements; at++) {
      this.#hasChangedElements = Number(elements[at]) !== Number(converted[at]);
    }
  }
}
