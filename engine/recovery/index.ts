// Repair as applications see it. check.ts and backup.ts, beside it, work on an open store.
import * as z from 'zod';
import { asWearwellError } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { validate } from '../schema/validate.js';
import { folderOf } from '../store/arguments.js';
import { repairOn } from './repair.js';
import type { RepairReport } from './report.js';

export type { RepairReport };

export interface RepairOptions {
  /** Report what a repair would do, and change nothing. */
  readonly dryRun?: boolean;
}

const optionsSchema = z.strictObject({ dryRun: z.boolean().optional() });

/** Salvages a closed store into a consistent one, and keeps the files that it replaces. */
export async function repair(
  directory: string | URL,
  options: RepairOptions = {},
): Promise<RepairReport> {
  const path = folderOf(directory);
  const { dryRun } = validate(optionsSchema, options, 'options');
  return repairOn(nodeHost, path, dryRun).catch((error) => {
    throw asWearwellError(error, `repair ${path}`);
  });
}
