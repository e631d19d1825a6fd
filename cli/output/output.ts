import type { Readable, Writable } from 'node:stream';
import { asWearwellError, type ErrorCode, shortened, systemCode } from '../../devices/internal.js';
import { escapeControls } from './quoting.js';

export interface Io {
  readonly stdin: Readable;
  readonly stdout: Writable;
  readonly stderr: Writable & { readonly isTTY?: boolean };
}

/** The reader of standard output has all it wants, as `head` does; this is no failure. */
export class OutputClosed extends Error {}

/** Data goes to standard output, and messages to standard error. */
export class Output {
  isJson = false;
  hasFailures = false;
  readonly #io: Io;
  #hasWritten = false;

  constructor(io: Io) {
    this.#io = io;
    // A failed write is handled in its callback. With no listener it would also crash the process.
    for (const stream of [io.stdout, io.stderr]) stream.on('error', () => {});
  }

  /** Resolves when standard output has taken the data. */
  write(data: string | Uint8Array): Promise<void> {
    this.#hasWritten = true;
    return new Promise((done, fail) => {
      this.#io.stdout.write(data, (error) => {
        if (!error) done();
        else if (systemCode(error) === 'EPIPE') fail(new OutputClosed());
        else fail(asWearwellError(error, 'write to standard output'));
      });
    });
  }

  /** Prints `object` under `--json`, and otherwise `text`, if there is any. */
  async result(object: object, text?: string): Promise<void> {
    const printed = this.isJson ? JSON.stringify(object) : text;
    if (printed !== undefined) await this.write(`${printed}\n`);
  }

  /** Always one short line, whatever the message quotes. */
  note(message: string): void {
    this.#io.stderr.write(`wearwell: ${shortened(escapeControls(message))}\n`);
  }

  /** Prints each of a result's `warnings`, if it has any. They leave the exit code alone. */
  warnAbout(result: object): void {
    if (!('warnings' in result) || !Array.isArray(result.warnings)) return;
    for (const warning of result.warnings) this.note(`warning: ${String(warning)}`);
  }

  /** Reports what ended the command. Under `--json` it also prints an object, if none has been. */
  async error(code: ErrorCode, message: string): Promise<void> {
    this.note(message);
    if (this.#hasWritten) return;
    // The failure has been told, whether or not standard output can take it too.
    await this.result({ ok: false, error: { code, message: shortened(message) } }).catch(() => {});
  }

  /** Reports a failure after which the command may go on. It will exit with 1. */
  fail(message: string): void {
    this.hasFailures = true;
    this.note(message);
  }
}
