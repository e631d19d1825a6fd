import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { BatchBuilder, type PackedRequests } from './batch.js';
import {
  detectFormat,
  FORMAT_NAMES,
  type FormatName,
  formatOfHeader,
  FORMATS,
  misplacedColumn,
  placesIn,
} from './detection.js';
import { DisksimSigns, NANOS_PER_MILLI } from './disksim.js';
import { BadLine, Fields } from './fields.js';
import { type Pass, SECTOR_BYTES, type TraceRequest } from './format.js';
import { LineSplitter } from './lines.js';
import { Requeues } from './requeues.js';
import { type Moment, Timeline } from './timeline.js';
import { addToTotals, emptyTotals, type TraceTotals } from './totals.js';

export interface TraceOptions {
  /** For messages. */
  readonly name: string;
  /** Detected by default. */
  readonly format?: FormatName;
  /** The block in which an SPC trace counts its addresses. */
  readonly lbaBytes?: number;
}

export interface TraceSummary {
  readonly format: FormatName;
  readonly totals: TraceTotals;
  readonly deviceCount: number;
  /** From the earliest request to the latest, strays apart; 0 in a format without times. */
  readonly seconds: number;
  /** Written by the lines whose time is a stray. */
  readonly strayBytes: number;
  readonly warnings: string[];
}

/** Linux counts a request's bytes in 32 bits, so more is a misread column. */
const MAX_TRANSFER_BYTES = 2 ** 32;
/** Far above the volumes of any published trace, so more is a misread column too. */
const MAX_DEVICES = 2 ** 17;
const MAX_NAMED_LINES = 5;
/** blkparse may open with a line for each processor. */
const MAX_HEADER_LINES = 4096;
/** A damaged first request must not pass for a header. */
const LIKE_A_REQUEST = /^"?[-\d]|([,;\s"]+\d+){3}/;

/** Turns the text of one pass over a trace into requests, on any thread. */
export class TraceParser {
  readonly #options: TraceOptions;
  readonly #lines: LineSplitter;
  readonly #batch = new BatchBuilder();
  readonly #fields = new Fields();
  readonly #totals = emptyTotals();
  /** Undefined until the headers are past. */
  #format: FormatName | undefined;
  #header = '';
  /** Where the format's columns are, if the header has them in another order. */
  #places: number[] | undefined;
  readonly #pass: Pass;
  readonly #timeline = new Timeline();
  /** Of the line being parsed, once it has given a request. */
  #lineSeconds: number | undefined;
  /** Only for a trace that was taken for MQSim's by its first line. */
  #disksimSigns: DisksimSigns | undefined;

  constructor(options: TraceOptions) {
    this.#options = options;
    this.#pass = { lbaBytes: options.lbaBytes ?? SECTOR_BYTES, requeues: new Requeues() };
    this.#lines = new LineSplitter(options.name, (line, number) => this.#take(line, number));
  }

  /** The requests on the lines that end in this chunk. */
  push(chunk: Uint8Array): PackedRequests {
    this.#lines.push(chunk);
    return this.#batch.take();
  }

  /** Refuses a trace that held no requests. */
  end(): { last: PackedRequests; summary: TraceSummary } {
    this.#lines.end();
    return { last: this.#batch.take(), summary: this.#summary() };
  }

  #take(line: string, number: number): void {
    if (isRemark(line)) return;
    this.#format ??= this.#formatFrom(line, number);
    if (!this.#format) return;
    // Files joined end to end repeat their header.
    if (line === this.#header) return;
    const { name } = this.#options;
    const bytesBefore = this.#totals.writeBytes;
    try {
      this.#fields.split(line, FORMATS[this.#format].separator);
      if (this.#places) this.#fields.arrange(this.#places);
      if (this.#disksimSigns?.isFirstIn(this.#fields, number)) {
        this.#format = 'disksim';
        this.#timeline.scale(NANOS_PER_MILLI);
      }
      FORMATS[this.#format].parse(this.#fields, this.#emit, this.#pass);
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      const { columns, separator } = FORMATS[this.#format];
      const layout = columns.join(separator === 'comma' ? ',' : ' ');
      throw invalidArgument(
        `line ${number} of ${name}: ${error.message}; ${this.#format} lines are "${layout}"`,
      );
    }
    if (this.#batch.deviceCount > MAX_DEVICES) {
      throw new WearwellError(
        'TOO_LARGE',
        `${name} names over ${MAX_DEVICES} devices by line ${number}; check that its format is ${this.#format}`,
      );
    }
    if (this.#lineSeconds === undefined) return;
    this.#timeline.add(this.#lineSeconds, number, this.#totals.writeBytes - bytesBefore);
    this.#lineSeconds = undefined;
  }

  #summary(): TraceSummary {
    if (!this.#format && this.#header && !formatOfHeader(this.#header))
      throw this.#unknownFormat('no line is a request');
    const { reads, writes, discards, flushes } = this.#totals;
    if (!this.#format || reads + writes + discards + flushes === 0) {
      const hint = this.#format === 'blkparse' ? '; only those with the action D count' : '';
      throw invalidArgument(`${this.#options.name} holds no requests${hint}`);
    }
    const { seconds, strays } = this.#timeline.span();
    return {
      format: this.#format,
      totals: this.#totals,
      deviceCount: this.#batch.deviceCount,
      seconds,
      strayBytes: strays.reduce((sum, { writeBytes }) => sum + writeBytes, 0),
      warnings: this.#warnings(strays),
    };
  }

  #warnings(strays: readonly Moment[]): string[] {
    const { name } = this.#options;
    const warnings = strays
      .slice(0, MAX_NAMED_LINES)
      .map(
        ({ line }) => `line ${line} of ${name} has a stray timestamp, so the rate leaves it out`,
      );
    if (strays.length > MAX_NAMED_LINES) {
      warnings.push(`the rate leaves out ${strays.length} such lines in all`);
    }
    const line = this.#disksimSigns?.doubtfulLine;
    if (line !== undefined) {
      warnings.push(
        `line ${line} of ${name} cannot be MQSim's, so all times are read as DiskSim's milliseconds`,
      );
    }
    return warnings;
  }

  readonly #emit = (request: TraceRequest): void => {
    const { kind, offsetBytes, lengthBytes, seconds } = request;
    if (lengthBytes > MAX_TRANSFER_BYTES && kind !== 'discard') {
      throw new BadLine(`a ${kind} is at most 4 GiB, not ${lengthBytes} bytes`);
    }
    if (offsetBytes + lengthBytes > Number.MAX_SAFE_INTEGER) {
      throw new BadLine('the request ends beyond byte 2^53');
    }
    this.#lineSeconds = seconds;
    addToTotals(this.#totals, request);
    this.#batch.add(request);
  };

  /** Undefined for a title or a header. */
  #formatFrom(line: string, number: number): FormatName | undefined {
    const { name, format: chosen } = this.#options;
    const detected = detectFormat(line);
    // Only in fio's version 2 does a request start with anything but a number.
    const isHeader = !detected && chosen !== 'fio2' && !LIKE_A_REQUEST.test(line);
    if (isHeader && number <= MAX_HEADER_LINES) {
      this.#header = line;
      return undefined;
    }
    const format = chosen ?? formatOfHeader(this.#header) ?? detected;
    if (!format) throw this.#unknownFormat(`at line ${number}`);
    if (format === 'mqsim' && !chosen) this.#disksimSigns = new DisksimSigns();
    const column = misplacedColumn(this.#header, FORMATS[format]);
    if (column === undefined) return format;
    this.#places = placesIn(this.#header, FORMATS[format]);
    if (this.#places) return format;
    throw invalidArgument(
      `the header of ${name} has ${column} out of place; order the columns as ${FORMATS[format].columns.join(',')}`,
    );
  }

  #unknownFormat(where: string): WearwellError {
    return new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${this.#options.name} is in an unknown trace format (${where}); the known ones are ${FORMAT_NAMES.join(', ')}, plain or gzipped`,
    );
  }
}

/** A comment, though not a cell such as #N/A; a Markdown fence; or a spreadsheet's empty row. */
function isRemark(line: string): boolean {
  return /^(#(?![A-Z/0]+[!?,])|```|[,;"\s]*$)/.test(line);
}
