/** Interprets SQLite's errors. */

import { asWearwellError, systemCode, WearwellError } from '../../devices/error.js';

/** SQLite's primary result code: `BUSY` for `SQLITE_BUSY_RECOVERY`. */
export function resultCodeOf(error: unknown): string | undefined {
  return /^SQLITE_([A-Z]+)/.exec(systemCode(error) ?? '')?.[1];
}

/** The error for a file that SQLite could not use. It adds the likely cause, which SQLite omits. */
export function accessError(error: unknown, action: string, path: string): WearwellError {
  const options = { cause: error };
  // A reader says this if it cannot open the journal, as when the process has no descriptor left.
  if (systemCode(error) === 'SQLITE_READONLY_ROLLBACK') {
    return new WearwellError('IO', `cannot read the journal beside ${path}`, options);
  }
  switch (resultCodeOf(error)) {
    case 'READONLY':
      return new WearwellError(
        'READ_ONLY',
        `${path} or its folder is write-protected; change the permissions, or open the store read-only`,
        options,
      );
    case 'CANTOPEN':
      return new WearwellError(
        'IO',
        `cannot open ${path}; check the permissions of the file and its folder, and that the path has under 500 bytes`,
        options,
      );
    default:
      return asWearwellError(error, `${action} ${path}`);
  }
}
