// The errors of every layer. A message is for people, and no code reads one. Whatever a caller acts
// on goes beside it, as data:
//
//   throw invalidArgument(`a budget of ${bytes} bytes is too small`, {
//     options: ['memory', 'blockSize'],
//     remedy: 'raise it, or use smaller blocks',
//   });
//   throw new DetailedError('FULL', 'the store has no room', { reason: 'no room' });
//
// The first has the message "a budget of 9 bytes is too small; raise it, or use smaller blocks",
// to which the command adds "(--memory, --block-size)". `detailsOf(error)` reads the data back.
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
  | 'CONFLICT'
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
export type Reason =
  'no room' | 'long key' | 'store exists' | 'power cut' | 'damaged lock' | 'held';

/** Facts about a failure. They are private to the package, and can be cloned between threads. */
export interface ErrorDetails {
  /** The options that would put it right, by their names in the library, such as `recordSize`. */
  readonly options?: readonly string[];
  /** What to do about it. The message ends with this, after a semicolon. */
  readonly remedy?: string;
  readonly reason?: Reason;
  /** The damaged file, if the message names it. */
  readonly file?: string;
  /** What a schema found wrong with the first option, in words that do not name it. */
  readonly complaint?: string;
  /** What the first option must be, in words that follow its name: "must be at least 1". */
  readonly requirement?: string;
}

/** The details, and the message without its remedy. */
export interface Diagnosis extends ErrorDetails {
  readonly problem: string;
}

/** A `WearwellError` with details. To an application it looks like any other. */
export class DetailedError extends WearwellError {
  readonly #diagnosis: Diagnosis;

  constructor(code: ErrorCode, problem: string, details: ErrorDetails, options?: ErrorOptions) {
    super(code, details.remedy ? `${problem}; ${details.remedy}` : problem, options);
    this.#diagnosis = { ...details, problem };
  }

  static diagnosisOf(error: DetailedError): Diagnosis {
    return error.#diagnosis;
  }
}

/** Takes anything thrown. An error without details has only a `problem`, its whole message. */
export function detailsOf(error: unknown): Diagnosis {
  if (error instanceof DetailedError) return DetailedError.diagnosisOf(error);
  return { problem: isError(error) ? error.message : String(error) };
}

export function invalidArgument(problem: string, details: ErrorDetails = {}): WearwellError {
  return new DetailedError('INVALID_ARGUMENT', problem, details);
}

/** For an option out of its range: the message is its name, then `requirement`. */
export function invalidOption(option: string, requirement: string): WearwellError {
  return invalidArgument(`${option} ${requirement}`, { options: [option], requirement });
}

/** For damage to one file, which `problem` names. */
export function damagedFile(file: string, problem: string, remedy?: string): WearwellError {
  return new DetailedError('CORRUPT', problem, { file, remedy });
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
