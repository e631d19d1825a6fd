import { availableParallelism } from 'node:os';
import * as z from 'zod';
import { parseSize, type Size } from '../../schema/size.js';
import type { Workspace } from './workspace.js';

/** One kind of offline work. Its spec and its result are plain JSON, since a job keeps both. */
export interface Operation<Spec, Result> {
  readonly name: string;
  /** Validates the spec. It must refuse unknown options, and include `resourceShape`. */
  readonly schema: z.ZodType<Spec>;
  run(workspace: Workspace, spec: Spec): Promise<Result>;
}

/** What every operation may use. */
export interface ResourceOptions {
  /** The budget for all buffers, in every pass; 256 MiB by default. */
  readonly memory?: Size;
  /** The unit of transfer. By default the operation chooses it. */
  readonly blockSize?: Size;
  /** Threads that compute; by default one for each core, up to 8. */
  readonly threads?: number;
}

export interface Resources {
  readonly memoryBytes: number;
  readonly blockBytes: number | undefined;
  readonly threadCount: number;
}

export const sizeSchema = z.union(
  [z.number(), z.string()],
  'expected bytes, or a size such as "64MiB"',
);

export const resourceShape = {
  memory: sizeSchema.optional(),
  blockSize: sizeSchema.optional(),
  threads: z.int().min(1).max(256).optional(),
};

const MAX_DEFAULT_THREADS = 8;

export function resourcesOf({ memory = '256MiB', blockSize, threads }: ResourceOptions): Resources {
  return {
    memoryBytes: parseSize(memory, 'memory'),
    blockBytes: blockSize === undefined ? undefined : parseSize(blockSize, 'blockSize'),
    threadCount: threads ?? Math.min(MAX_DEFAULT_THREADS, availableParallelism()),
  };
}
