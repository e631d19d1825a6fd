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

export function translating<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw levelError(error);
  }
}
