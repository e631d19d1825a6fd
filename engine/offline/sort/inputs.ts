import { invalidArgument } from '../../../devices/error.js';
import type { Input } from '../../io/input.js';
import type { Workspace } from '../workspace/workspace.js';
import type { ItemFormat } from './format.js';

/** The inputs of a sort, checked but not yet read. */
export interface SortInputs {
  readonly names: readonly string[];
  /** Undefined if one is a pipe. */
  readonly sizeBytes: number | undefined;
  readonly open: (name: string) => Input;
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
