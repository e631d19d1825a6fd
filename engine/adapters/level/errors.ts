import { type ErrorCode, WearwellError } from '../../../devices/error.js';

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
  const isOfKey = error.code === 'TOO_LARGE' && error.message.startsWith('a key');
  const code = isOfKey ? 'LEVEL_INVALID_KEY' : (LEVEL_CODES[error.code] ?? error.code);
  return Object.assign(new Error(message ?? error.message, { cause: error }), { code });
}

export function translating<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw levelError(error);
  }
}
