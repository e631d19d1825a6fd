// Operations on typed vectors larger than memory, after Cormen, "Vector Layout in Virtual-Memory
// Systems for Data-Parallel Computing". This file maps each operation's name to its code.
//
// An operation opens its inputs (source.ts) as vectors on the disks (vector.ts), whose elements lie
// in plain or banded order (layout.ts). Most then stream them through memory (frames.ts).
import * as z from 'zod';
import type { Operation } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { reduce, reduceSchema, type ReduceSpec } from './folds/reduce.js';
import { scan, scanSchema, type ScanSpec } from './folds/scan.js';
import { info, infoSchema } from './info.js';
import { map, mapSchema, type MapSpec } from './map/index.js';
import { pack, packSchema, type PackSpec } from './pack.js';
import {
  exportSchema,
  type ExportSpec,
  exportVector,
  relayout,
  relayoutSchema,
  type RelayoutSpec,
} from './relayout/index.js';
import type { VectorResult } from './result.js';
import { route, routeSchema, type RouteSpec } from './route/index.js';
import { shift, shiftSchema, type ShiftSpec } from './shift/index.js';
import type { SourceSpec } from './spec.js';

/** What each operation takes. A new one needs a line here, in `OPERATIONS` and in the schema. */
export interface VectorSpecs {
  scan: ScanSpec;
  reduce: ReduceSpec;
  map: MapSpec;
  relayout: RelayoutSpec;
  import: RelayoutSpec;
  export: ExportSpec;
  info: SourceSpec;
  pack: PackSpec;
  shift: ShiftSpec;
  permute: RouteSpec;
}

type Name = keyof VectorSpecs;
export type VectorSpec<Of extends Name = Name> = {
  [Each in Of]: { readonly operation: Each } & VectorSpecs[Each];
}[Of];

const OPERATIONS: {
  [Each in Name]: (workspace: Workspace, spec: VectorSpec<Each>) => Promise<VectorResult>;
} = {
  scan,
  reduce,
  map,
  relayout,
  import: relayout,
  export: exportVector,
  info,
  pack,
  shift,
  permute: route,
};

export const vectorOperation: Operation<VectorSpec, VectorResult> = {
  name: 'vector',
  schema: z.discriminatedUnion('operation', [
    scanSchema,
    reduceSchema,
    mapSchema,
    relayoutSchema,
    exportSchema,
    infoSchema,
    packSchema,
    shiftSchema,
    routeSchema,
  ]),
  run: <Of extends Name>(workspace: Workspace, spec: VectorSpec<Of>) =>
    OPERATIONS[spec.operation](workspace, spec),
};
