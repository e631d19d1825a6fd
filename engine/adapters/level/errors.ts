import { type ErrorCode, detailsOf, WearwellError } from '../../../devices/error.js';

const LEVEL_CODES: Partial<Record<ErrorCode, string>> = {
  LOCKED: 'LEVEL_LOCKED',
  CORRUPT: 'LEVEL_CORRUPTION',
  UNSUPPORTED_FORMAT: 'LEVEL_CORRUPTION',
  READ_ONLY: 'LEVEL_READONLY',
  CLOSED: 'LEVEL_DATABASE_NOT_OPEN',
  IO: 'LEVEL_IO_ERROR',
  FULL: 'LEVEL_IO_ERROR',
};

/** An error with the code that Level's users test for. The store's own is its `cause`. */
export function levelError(error: unknown, message?: string): unknown {
  if (!(error instanceof WearwellError)) return error;
  const isOfKey = detailsOf(error).reason === 'long key';
  const code = isOfKey ? 'LEVEL_INVALID_KEY' : (LEVEL_CODES[error.code] ?? error.code);
  return Object.assign(new Error(message ?? error.message, { cause: error }), { code });
}

/** Programs match on these words of LevelDB's, since the two cases have no code. */
export function openingError(error: unknown, location: string): unknown {
  if (error instanceof WearwellError && error.code === 'NOT_FOUND') {
    return levelError(error, `${location} does not exist (createIfMissing is false)`);
  }
  const exists = detailsOf(error).reason === 'store exists';
  return levelError(error, exists ? `${location} exists (errorIfExists is true)` : undefined);
}

/** A client's snapshot can be lost with its owner while the database stays open. */
export function snapshotError(error: unknown): unknown {
  if (!(error instanceof WearwellError && error.code === 'CLOSED')) return levelError(error);
  return Object.assign(new Error(error.message, { cause: error }), {
    code: 'LEVEL_SNAPSHOT_NOT_OPEN',
  });
}

export function abortedError(): Error {
  return Object.assign(new Error('Operation has been aborted'), {
    code: 'LEVEL_ABORTED',
    name: 'AbortError',
  });
}

export function ownerOnlyError(what: string, instead: string): Error {
  const problem = `${what} needs the store in this thread, and another opened it first; use ${instead}`;
  return Object.assign(new Error(problem), { code: 'LEVEL_NOT_SUPPORTED' });
}

export function translating<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw levelError(error);
  }
}
