import type { StripedView } from '../../../devices/array/striped-view.js';
import { inLanes } from '../../io/lanes.js';
import type { Layout } from './layout.js';
import { outputStretches, type Piece } from './stretches.js';

/** Takes what a pass makes: the pieces of each band in order, one at a time. */
export interface Sink {
  /** The buffer is the sink's until the promise settles. */
  write(piece: Piece, buffer: Uint8Array): Promise<void>;
}

/** Enough to keep the host's threads busy. */
const WRITES_IN_FLIGHT = 16;

export function outputSink(output: StripedView, layout: Layout, signal: AbortSignal): Sink {
  return {
    write: (piece, buffer) =>
      inLanes(outputStretches(layout, piece), WRITES_IN_FLIGHT, ({ at, offset, bytes }) => {
        signal.throwIfAborted();
        return output.writeRange(buffer.subarray(at, at + bytes), offset);
      }),
  };
}
