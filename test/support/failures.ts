import { type ErrorCode, WearwellError } from '../../devices/error.js';

/** The code with which `work` throws or rejects; undefined if it succeeds. */
export async function codeOf(work: () => unknown): Promise<ErrorCode | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (error instanceof WearwellError) return error.code;
    throw error;
  }
}

/** Puts what it takes to replay `work` in front of its failure. */
export async function replayable<Result>(label: string, work: () => Result | Promise<Result>) {
  try {
    return await work();
  } catch (error) {
    throw new Error(`${label}: ${String(error)}`, { cause: error });
  }
}
