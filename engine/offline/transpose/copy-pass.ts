import type { StripedView } from '../../../devices/array/striped-view.js';
import type { PassContext } from './context.js';
import { doubleBuffered } from './double-buffering.js';
import type { Sink } from './sink.js';
import { copyStretches } from './stretches.js';

/** Records of a block or more need no rearranging in memory, and need not fit there. */
export function copyPass(
  { matrix, plan, memory }: PassContext,
  input: StripedView,
  sink: Sink,
): Promise<void> {
  const view = (buffer: number, bytes: number): Uint8Array =>
    new Uint8Array(memory.buffer, buffer * plan.copyBytes, bytes);
  return doubleBuffered(
    copyStretches(matrix, plan.copyBytes),
    async ({ offset, bytes }, buffer) => void (await input.readRange(view(buffer, bytes), offset)),
    ({ at, bytes }, buffer) =>
      sink.write({ top: 0, rows: matrix.rows, offset: at, bytes }, view(buffer, bytes)),
  );
}
