import type { StripedView } from '../../../devices/array/striped-view.js';
import { runPipeline } from '../../io/pipeline.js';
import { wholeOf } from './boxes.js';
import type { PassContext } from './context.js';
import type { Sink } from './sink.js';
import { copyStretches } from './stretches.js';

/** Records of a block or more need no rearranging in memory, and need not fit there. */
export function copyPass(
  { layout, plan, memory, signal }: PassContext,
  input: StripedView,
  sink: Sink,
): Promise<void> {
  const bufferOf = (index: number, bytes: number): Uint8Array =>
    new Uint8Array(memory.buffer, (index % 2) * plan.copyBytes, bytes);
  return runPipeline(
    copyStretches(layout, plan.copyBytes),
    {
      read: ({ offset, bytes }, index) => input.readRange(bufferOf(index, bytes), offset),
      write: ({ at, bytes }, index) =>
        sink.write({ band: wholeOf(layout), offset: at, bytes }, bufferOf(index, bytes)),
    },
    signal,
  );
}
