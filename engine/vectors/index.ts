import { z } from 'zod';
import type { Operation } from '../offline/operation.js';
import type { Workspace } from '../offline/workspace.js';
import { info, infoSchema } from './info.js';
import type { VectorResult } from './result.js';
import type { SourceSpec } from './spec.js';

/** What each operation takes. A new one needs a line here, in `OPERATIONS` and in the schema. */
export interface VectorSpecs {
  info: SourceSpec;
}

type Name = keyof VectorSpecs;
export type VectorSpec<Of extends Name = Name> = {
  [Each in Of]: { readonly operation: Each } & VectorSpecs[Each];
}[Of];

const OPERATIONS: {
  [Each in Name]: (workspace: Workspace, spec: VectorSpec<Each>) => Promise<VectorResult>;
} = {
  info,
};

export const vectorOperation: Operation<VectorSpec, VectorResult> = {
  name: 'vector',
  schema: z.discriminatedUnion('operation', [infoSchema]),
  run: <Of extends Name>(workspace: Workspace, spec: VectorSpec<Of>) =>
    OPERATIONS[spec.operation](workspace, spec),
};
