import { isError } from './realm.js';

/** Stable across releases, unlike the messages. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'NOT_FOUND'
  | 'LOCKED'
  | 'FULL'
  | 'TOO_LARGE'
  | 'CORRUPT'
  | 'READ_ONLY'
  | 'CLOSED'
  | 'IO'
  | 'ABORTED'
  | 'UNSUPPORTED_FORMAT';

/** Every failure of every layer. The message is one line: the cause, then the remedy if any. */
export class WearwellError extends Error {
  override readonly name = 'WearwellError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** What a layer above must tell from other failures of the same code. */
export type Reason = 'no room' | 'long key' | 'store exists';

/** A `WearwellError` with a reason. Reasons are private to the package. */
export class Refusal extends WearwellError {
  readonly #reason: Reason;

  constructor(code: ErrorCode, reason: Reason, message: string) {
    super(code, message);
    this.#reason = reason;
  }

  static reasonOf(error: unknown): Reason | undefined {
    return error instanceof Refusal ? error.#reason : undefined;
  }
}

export function invalidArgument(message: string): WearwellError {
  return new WearwellError('INVALID_ARGUMENT', message);
}

/** The `code` that Node or SQLite put on an error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return isError(error) && 'code' in error ? String(error.code) : undefined;
}

/** Passes a `WearwellError` through and wraps anything else as "cannot `action`: cause". */
export function asWearwellError(error: unknown, action: string): WearwellError {
  if (error instanceof WearwellError) return error;
  const code = systemCode(error) === 'ENOENT' ? 'NOT_FOUND' : 'IO';
  const reason = isError(error) ? error.message : String(error);
  return new WearwellError(code, `cannot ${action}: ${reason}`, { cause: error });
}

/** Runs `work`, reporting any failure through `asWearwellError`. */
export function attempt<Result>(action: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw asWearwellError(error, action);
  }
}

/** Stops at a broken invariant, before it can reach stored data. */
export function invariant(holds: boolean, claim: string): asserts holds {
  if (!holds) throw new WearwellError('CORRUPT', `internal check failed: ${claim}`);
}
