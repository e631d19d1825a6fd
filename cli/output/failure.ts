// Turns whatever ended a command into one line of text and an exit code.
import { constants } from 'node:os';
import { type Command, CommanderError } from 'commander';
import {
  asWearwellError,
  DetailedError,
  detailsOf,
  systemCode,
  WearwellError,
} from '../../devices/internal.js';
import { aboutFlag, inTermsOfFlags } from '../flags/wording.js';
import { type Output, OutputClosed } from './output.js';

export const EXIT_SUCCESS = 0;
export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;
/** As in a shell, this plus a signal's number stands for an end by that signal. */
export const EXIT_SIGNAL_BASE = 128;

/** A command line that is wrong whatever the state of the store and the files. */
export class UsageError extends DetailedError {
  /** `options` are those whose flags should be named after the message. */
  constructor(message: string, options?: readonly string[]) {
    super('INVALID_ARGUMENT', message, { options });
  }
}

/** The command has stopped and cleaned up because of a signal. */
export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super(signal);
  }
}

/** Runs work that depends on flags alone, and turns its `INVALID_ARGUMENT` into a `UsageError`. */
export function blamingFlags<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    return blameFlags(error);
  }
}

export function blameFlags(error: unknown): never {
  if (!(error instanceof WearwellError) || error.code !== 'INVALID_ARGUMENT') throw error;
  const reworded = aboutFlag(error);
  const { options = [] } = detailsOf(error);
  // A reworded message already starts with the first option's flag.
  if (reworded !== undefined) throw new UsageError(reworded, options.slice(1));
  throw new UsageError(error.message, options);
}

/** Says in one line why `command` stopped, and returns the exit code. */
export async function reportFailure(
  error: unknown,
  output: Output,
  command: Command,
): Promise<number> {
  if (error instanceof Interrupted) return EXIT_SIGNAL_BASE + constants.signals[error.signal];
  if (isClosedPipe(error)) return output.hasFailures ? EXIT_FAILURE : EXIT_SUCCESS;
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return EXIT_SUCCESS;
    if (error.code === 'commander.help') return EXIT_USAGE;
    // Commander gives its complaint only as text, which is trimmed here to the style of ours.
    const cause = error.message.replace(/^error: |\.$/g, '').replace('\n(Did', ' (did');
    return reportFailure(new UsageError(cause), output, command);
  }
  const failure = asWearwellError(error, 'finish');
  await output.error(failure.code, messageOf(failure, command));
  return failure instanceof UsageError ? EXIT_USAGE : EXIT_FAILURE;
}

function isClosedPipe(error: unknown): boolean {
  return (
    error instanceof OutputClosed || (error instanceof Error && systemCode(error.cause) === 'EPIPE')
  );
}

function messageOf(failure: WearwellError, command: Command): string {
  if (detailsOf(failure).reason === 'no room') return `${failure.message} with wearwell grow`;
  if (failure.code !== 'INVALID_ARGUMENT') return failure.message;
  const message = inTermsOfFlags(failure, command);
  return failure instanceof UsageError ? `${message}; see ${lineOf(command)} --help` : message;
}

/** The words that start `command`, such as `wearwell vector scan`. */
export function lineOf(command: Command): string {
  return command.parent ? `${lineOf(command.parent)} ${command.name()}` : command.name();
}

/** For a command whose data is about to go to standard output. */
export function checkNotJson({ isJson }: Output): void {
  if (isJson) throw new UsageError('--json takes standard output, so the data needs -o FILE');
}
