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
  /** With this, gzip is unpacked and packed for the operation, and other containers are refused. */
  filesOf?(spec: Spec): OperationFiles;
}

export interface OperationFiles {
  readonly inputs: readonly string[];
  readonly output: string | undefined;
  /** `seekable` if inputs must have a size and allow reads in any order. */
  readonly access: 'sequential' | 'seekable';
  /** Whether inputs may be raw records, which can start with any bytes. */
  readonly mayBeRaw: boolean;
  /** How many may compress the output. */
  readonly threads: number | undefined;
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
