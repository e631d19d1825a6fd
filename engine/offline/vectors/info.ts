import * as z from 'zod';
import type { Workspace } from '../workspace/workspace.js';
import { resultOf, type VectorResult } from './result.js';
import { sourceShape, type SourceSpec } from './spec.js';
import { openVector } from './vector.js';

export const infoSchema = z.strictObject({ operation: z.literal('info'), ...sourceShape });

export async function info(workspace: Workspace, spec: SourceSpec): Promise<VectorResult> {
  return resultOf(workspace, 'info', await openVector(workspace, spec), 0);
}
