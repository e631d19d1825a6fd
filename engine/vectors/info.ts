import { z } from 'zod';
import { resourcesOf } from '../offline/operation.js';
import type { Workspace } from '../offline/workspace.js';
import { resultOf, type VectorResult } from './result.js';
import { openSource } from './source.js';
import { sourceShape, type SourceSpec } from './spec.js';
import { chooseTrackRecords, sourceVector } from './vector.js';

export const infoSchema = z.strictObject({ operation: z.literal('info'), ...sourceShape });

export async function info(workspace: Workspace, spec: SourceSpec): Promise<VectorResult> {
  const source = await openSource(workspace, spec.input, spec);
  const trackRecords = chooseTrackRecords(workspace, resourcesOf(spec), [source]);
  return resultOf(workspace, 'info', sourceVector(workspace, source, trackRecords), 0);
}
