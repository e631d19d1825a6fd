import { constants } from 'node:os';
import { systemCode } from '../error.js';
import { isError } from '../realm.js';

const CODES = ['ENOSPC', 'EDQUOT', 'EFBIG', 'SQLITE_FULL'];

/** Whether an error, or any of its causes, says that the host's disk or a quota is full. */
export function isOutOfSpace(error: unknown): boolean {
  if (!isError(error)) return false;
  // Node has no name for this number.
  const isOverQuota = 'errno' in error && error.errno === -constants.errno.EDQUOT;
  return isOverQuota || CODES.includes(systemCode(error) ?? '') || isOutOfSpace(error.cause);
}
