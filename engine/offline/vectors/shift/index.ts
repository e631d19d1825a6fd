// Shifts a vector, seen as a grid, along its axes: the mesh and torus permutations of Cormen,
// "Vector Layout in Virtual-Memory Systems for Data-Parallel Computing".
//
// grid.ts finds each element's source, segments.ts puts that in terms of blocks, and gather.ts
// moves the data.
import * as z from 'zod';
import { invalidArgument } from '../../../../devices/error.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Dtype, elementsOf, itemBytesOf } from '../dtypes.js';
import { scalarBeside } from '../map/elementwise.js';
import { resultOf, type VectorResult } from '../result.js';
import { openSource } from '../source.js';
import { sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import { chooseTrackRecords, createTarget, sourceVector, targetLike } from '../vector.js';
import { ShiftGather } from './gather.js';
import { GRID_KINDS, type GridKind, GridShift } from './grid.js';

export interface ShiftSpec extends SourceSpec, TargetSpec {
  /** For each axis, how far the elements move towards higher indices. */
  readonly offsets: readonly number[];
  /** By default a torus, or a mesh if there is a `fill`. */
  readonly grid?: GridKind;
  /** For the places of a mesh that nothing moves to; 0 by default. A string keeps 64 bits exact. */
  readonly fill?: number | string;
}

export const shiftSchema = z.strictObject({
  operation: z.literal('shift'),
  ...sourceShape,
  ...targetShape,
  offsets: z.array(z.int()),
  grid: z.enum(GRID_KINDS).optional(),
  fill: z
    .union([z.number(), z.string()], 'expected a number, or "nan", "inf" or "-inf"')
    .optional(),
});

export async function shift(workspace: Workspace, spec: ShiftSpec): Promise<VectorResult> {
  const { fill, grid: kind = fill === undefined ? 'torus' : 'mesh' } = spec;
  if (kind === 'torus' && fill !== undefined) {
    throw invalidArgument('a torus leaves no places to fill; leave out the fill, or use a mesh');
  }
  const resources = resourcesOf(spec);
  const opened = await openSource(workspace, spec.input, spec);
  const source = sourceVector(
    workspace,
    opened,
    chooseTrackRecords(workspace, resources, [opened]),
  );
  const target = targetLike(source, spec);
  const grid = new GridShift(kind, source.shape, spec.offsets);
  const filler = recordOf(source.dtype, fill ?? 0);
  const gather = new ShiftGather(workspace, source, grid, resources);
  if (workspace.isDryRun) return resultOf(workspace, 'shift', target, await gather.predictSteps());
  await gather.writeTo(await createTarget(workspace, target, 'sequential'), filler);
  return resultOf(workspace, 'shift', target, 0);
}

function recordOf(dtype: Dtype, fill: number | string): Uint8Array {
  const [value, type] = scalarBeside(dtype, fill);
  if (dtype === 'bool' ? value !== 0n && value !== 1n : type !== dtype) {
    throw invalidArgument(`${dtype} cannot hold the fill ${fill}; give a value of that type`);
  }
  const record = new Uint8Array(itemBytesOf(dtype));
  elementsOf(dtype, record)[0] = dtype === 'bool' ? Number(value) : value;
  return record;
}
