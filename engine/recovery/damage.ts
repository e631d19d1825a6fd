import { WearwellError } from '../../devices/error.js';

export function isDamage(error: unknown): error is WearwellError {
  return error instanceof WearwellError && error.code === 'CORRUPT';
}

/** Undefined if `read` meets damage. Any other failure, such as the host's, is thrown. */
export function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

export function corrupt(message: string): WearwellError {
  return new WearwellError('CORRUPT', message);
}
