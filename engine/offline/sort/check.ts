// Checks whether an input is already in order, as `sort -c` does.
import * as z from 'zod';
import type { Input } from '../../io/input.js';
import { validate } from '../../schema/validate.js';
import { type Operation, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import type { CheckResult, CheckSpec, Disorder } from './check-spec.js';
import type { ItemFormat } from './format.js';
import { formatOf } from './index.js';
import { InputWindow } from './input-window.js';
import { checkWholeRecords } from './inputs.js';
import { sortSchema } from './spec.js';
import { checkTable } from './table/check.js';
import { isTable } from './table/options.js';
import { preambleBytes } from './text/preamble.js';
import { TableSigns } from './text/table-signs.js';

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
  async run(workspace, spec) {
    const input = workspace.openInput(spec.input);
    if (isTable(spec)) return checkTable(workspace, input, spec);
    const signs = new TableSigns(formatOf(spec).options);
    const result = await check(workspace, input, spec, signs);
    return signs.warnings.length > 0 ? { ...result, warnings: signs.warnings } : result;
  },
};

async function check(
  workspace: Workspace,
  input: Input,
  spec: CheckSpec,
  signs: TableSigns,
): Promise<CheckResult> {
  const format = formatOf(spec);
  const scan = new OrderScan(spec, format);
  const window = new InputWindow(input, resourcesOf(spec).memoryBytes, format.recordBytes);
  checkWholeRecords(input.name, input.sizeBytes ?? 0, format);
  await window.slide(0);
  scan.skipPreamble(window.bytes, input.name);
  signs.noteStart(window.bytes, input.name);
  for (;;) {
    signs.note(window.bytes, input.name);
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
