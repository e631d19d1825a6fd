import { invalidArgument } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';
import type { Workspace } from '../workspace/workspace.js';
import type { ItemFormat } from './format.js';

/** The inputs of a sort, checked but not yet read. */
export interface SortInputs {
  readonly names: readonly string[];
  /** Undefined if one is a pipe. For a table's frames it is an estimate. */
  readonly sizeBytes: number | undefined;
  readonly open: (name: string) => Input;
}

/** What a sort orders: the inputs' own lines or records, or lines that are made from them. */
export interface SortItems {
  readonly format: ItemFormat;
  /** The part of the memory budget that making them takes. */
  readonly reservedBytes?: number;
  /** Not called when a job resumes. */
  readonly openInputs: () => SortInputs | Promise<SortInputs>;
}

/** Refuses a missing file or a cut record at once, and leaves only pipes open. */
export function checkInputs(
  workspace: Workspace,
  names: readonly string[],
  format: ItemFormat,
): SortInputs {
  const pipes = new Map<string, Input>();
  const open = (name: string): Input => pipes.get(name) ?? workspace.openInput(name);
  let sizeBytes = 0;
  for (const name of names) {
    const input = open(name);
    sizeBytes += input.sizeBytes ?? 0;
    // Closing a named pipe would break it.
    if (input.sizeBytes === undefined) pipes.set(name, input);
    else input.close();
    checkWholeRecords(input.name, input.sizeBytes ?? 0, format);
  }
  return { names, sizeBytes: pipes.size > 0 ? undefined : sizeBytes, open };
}

export function checkWholeRecords(
  name: string,
  sizeBytes: number,
  { recordBytes }: ItemFormat,
): void {
  if (recordBytes === 0 || sizeBytes % recordBytes === 0) return;
  throw invalidArgument(
    `${name} has ${sizeBytes} bytes, which is ${sizeBytes % recordBytes} more than a whole ` +
      `number of ${recordBytes}-byte records`,
    { options: ['recordSize'], remedy: 'check the record size' },
  );
}
