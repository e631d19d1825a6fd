// Checks whether an input is already in order, as `sort -c` does.
import * as z from 'zod';
import type { Input } from '../../io/input.js';
import { validate } from '../../schema/validate.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import type { ItemFormat } from './format.js';
import { formatOf } from './index.js';
import { InputWindow } from './input-window.js';
import { checkWholeRecords } from './inputs.js';
import { sortSchema, type SortSpec } from './spec.js';
import { preambleBytes } from './text/preamble.js';

/** The spec of a sort, with one input and no output. */
export interface CheckSpec extends Omit<SortSpec, 'input' | 'output'> {
  readonly input: string;
}

export interface Disorder {
  /** Of the line or record, from 1. A header counts. */
  readonly number: number;
  /** Where it starts in the input. */
  readonly offsetBytes: number;
  /** The start of the line, read as UTF-8. Absent for a record. */
  readonly line?: string;
}

export interface CheckResult {
  readonly isSorted: boolean;
  /** Lines or records read. */
  readonly count: number;
  /** The first that belongs before its predecessor or, under `unique`, equals it. */
  readonly disorder?: Disorder;
}

const SHOWN_LINE_BYTES = 200;

const checkSchema = z
  .looseObject({ input: z.string(), output: z.never('a check writes nothing').optional() })
  .transform((given): CheckSpec => {
    const spec = validate(sortSchema, { ...given, output: '-' }, 'check options');
    return { ...spec, input: given.input };
  });

/** Reads an input once, as far as its first disorder. */
export const checkOperation: Operation<CheckSpec, CheckResult> = {
  name: 'check',
  schema: checkSchema,
  run: (workspace, spec) => check(workspace, workspace.openInput(spec.input), spec),
};

async function check(workspace: Workspace, input: Input, spec: CheckSpec): Promise<CheckResult> {
  const format = formatOf(spec);
  const scan = new OrderScan(spec, format);
  const window = new InputWindow(input, resourcesOf(spec).memoryBytes);
  checkWholeRecords(input.name, input.sizeBytes ?? 0, format);
  await window.slide(0);
  scan.skipPreamble(window.bytes, input.name);
  for (;;) {
    if (window.isAtEnd) checkWholeRecords(input.name, window.readBytes, format);
    const disorder = scan.findDisorder(window);
    if (disorder) return { isSorted: false, count: scan.count, disorder };
    if (window.isAtEnd) return { isSorted: true, count: scan.count };
    const { readBytes: done } = window;
    workspace.report({ phase: 'checking', done, total: input.sizeBytes ?? done });
    workspace.signal.throwIfAborted();
    await window.slide(scan.release());
  }
}

/** Compares each line or record with the one before it. Places are within the window. */
class OrderScan {
  count = 0;
  readonly #spec: CheckSpec;
  readonly #format: ItemFormat;
  #previous = 0;
  #next = 0;

  constructor(spec: CheckSpec, format: ItemFormat) {
    this.#spec = spec;
    this.#format = format;
  }

  skipPreamble(head: Uint8Array, name: string): void {
    if (this.#format.recordBytes > 0) return;
    this.#next = preambleBytes(head, name, this.#spec.zeroTerminated);
  }

  findDisorder({ bytes, isAtEnd, readBytes }: InputWindow): Disorder | undefined {
    const format = this.#format;
    const { unique, header } = this.#spec;
    const firstCompared = header ? 3 : 2;
    while (this.#next < bytes.length) {
      const start = this.#next;
      // A terminator is never compared, so the last line can do without one.
      const end = format.endOf(bytes, start) || (isAtEnd ? bytes.length + 1 : 0);
      if (end === 0) break;
      if (++this.count >= firstCompared) {
        const order = format.compare(bytes, this.#previous, start, bytes, start, end);
        if (order > 0 || (order === 0 && unique)) {
          const place = { number: this.count, offsetBytes: readBytes - bytes.length + start };
          const line = bytes.toString('utf8', start, Math.min(end - 1, start + SHOWN_LINE_BYTES));
          return format.recordBytes > 0 ? place : { ...place, line };
        }
      }
      this.#previous = start;
      this.#next = end;
    }
    return undefined;
  }

  /** Returns how many bytes at the front of the window are done with, and counts from there on. */
  release(): number {
    const doneBytes = this.#previous;
    this.#previous = 0;
    this.#next -= doneBytes;
    return doneBytes;
  }
}
