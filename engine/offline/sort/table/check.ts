// Checks whether a table is already in order.
import type { Input } from '../../../io/input.js';
import { resourcesOf } from '../../workspace/operation.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { CheckResult, CheckSpec, Disorder } from '../check-spec.js';
import { compareLeadingKeys, LEADING_KEY_END } from '../format.js';
import { CellDecoder } from './encodings.js';
import { FramedInput } from './framed-input.js';
import { Table } from './table.js';

const SHOWN_CHARACTERS = 200;

export async function checkTable(
  workspace: Workspace,
  input: Input,
  spec: CheckSpec,
): Promise<CheckResult> {
  const table = new Table(spec, resourcesOf(spec).memoryBytes);
  const framed = new FramedInput(input, table);
  let frames = await framed.next();
  const { head, utf16 } = table.facts;
  const decoder = new CellDecoder(utf16 ? undefined : spec.encoding);
  const sizeOf = (text: Buffer): number => (utf16 ? 2 * text.toString().length : text.length);
  // Each stretch of frames ends with a whole one, so the kernel carries nothing over.
  const recordsIn = (stretch: Uint8Array): Buffer =>
    Buffer.from(table.kernel.unframe(stretch.slice()));
  let offsetBytes = sizeOf(Buffer.from(head, 'base64'));
  let count = framed.headRows;
  let disorder: Disorder | undefined;
  let lastKey: Uint8Array | undefined;

  while (frames.length > 0 && !disorder) {
    let [before, beforeStart] = [lastKey, 0];
    for (let start = 0, end; start < frames.length && !disorder; start = end) {
      end = frames.indexOf(0, start) + 1;
      count++;
      const order = before ? compareLeadingKeys(before, beforeStart, 0, frames, start, end) : -1;
      if (order > 0 || (order === 0 && spec.unique)) {
        offsetBytes += sizeOf(recordsIn(frames.subarray(0, start)));
        const [line] = decoder.decode(recordsIn(frames.subarray(start, end))).split(/[\r\n]/, 1);
        disorder = { number: count, offsetBytes, line: line.slice(0, SHOWN_CHARACTERS) };
      }
      [before, beforeStart] = [frames, start];
    }
    if (disorder) break;
    lastKey = frames.slice(beforeStart, frames.indexOf(LEADING_KEY_END, beforeStart) + 1);
    const done = (offsetBytes += sizeOf(recordsIn(frames)));
    workspace.report({ phase: 'checking', done, total: Math.max(done, input.sizeBytes ?? 0) });
    workspace.signal.throwIfAborted();
    frames = await framed.next();
  }
  if (!disorder) table.framer.finish();
  const warnings = [...table.facts.warnings];
  const result = disorder ? { isSorted: false, count, disorder } : { isSorted: true, count };
  return warnings.length > 0 ? { ...result, warnings } : result;
}
