import { becameShorter } from '../../../devices/array/exact-read.js';
import { asWearwellError } from '../../../devices/error.js';
import { nodeHost } from '../../../devices/host/node-host.js';
import type { KernelModule, SharedMemory } from '../../io/wasm.js';
import { type Box, boxesOf } from './boxes.js';
import { StripPlacer } from './kernel.js';
import { inputOrder, type Layout, type Sides } from './layout.js';
import { inputStrides, outputStrides, type Strides } from './stretches.js';

/** An open file of the real file system, whose records start at `originBytes`. */
export interface OpenFile {
  readonly name: string;
  readonly descriptor: number;
  readonly originBytes: number;
}

export interface MoverSetup {
  readonly module: KernelModule;
  readonly memory: SharedMemory;
  readonly layout: Layout;
  readonly strip: Sides;
  readonly input: OpenFile;
  readonly output: OpenFile;
  /** The addresses of this mover's own buffers. */
  readonly tileAt: number;
  readonly stripAt: number;
  readonly tableAt: number;
}

/** The bounds of one slice of work. A write locks its file, so a short one also lets the other thread in. */
const SLICE_CALLS = 32;
const SLICE_BYTES = 2 ** 20;

/** Takes tiles from one plain file to another with synchronous calls, on any thread. */
export class TileMover {
  readonly #setup: MoverSetup;
  readonly #heap: Uint8Array;
  readonly #placer: StripPlacer;

  constructor(setup: MoverSetup) {
    this.#setup = setup;
    this.#heap = new Uint8Array(setup.memory.buffer);
    this.#placer = new StripPlacer(setup.module, setup.memory, setup.layout, setup.tableAt);
  }

  move(tile: Box): void {
    const slices = this.slices(tile);
    while (!slices.next().done);
  }

  /** As `move`, in short slices, for a thread that has an event loop to serve. */
  *slices(tile: Box): Generator<void, void> {
    const { layout, input, output, tileAt, stripAt } = this.#setup;
    for (const strip of boxesOf(tile, this.#setup.strip, inputOrder(layout))) {
      yield* this.#transfer('read', input, stripAt, inputStrides(layout, strip));
      this.#placer.place(strip, stripAt, tile, tileAt);
    }
    yield* this.#transfer('write', output, tileAt, outputStrides(layout, tile));
  }

  *#transfer(
    direction: 'read' | 'write',
    { name, descriptor, originBytes }: OpenFile,
    start: number,
    strides: Strides,
  ): Generator<void, void> {
    const { bytes, count } = strides;
    const call = nodeHost[direction].bind(nodeHost);
    let sliceCalls = 0;
    let sliceBytes = 0;
    try {
      for (let index = 0; index < count; index++) {
        const at = start + index * bytes;
        const position = originBytes + strides.offsetOf(index);
        for (let done = 0; done < bytes;) {
          const most = Math.min(bytes - done, SLICE_BYTES);
          const moved = call(descriptor, this.#heap, at + done, most, position + done);
          if (moved === 0) throw becameShorter(name);
          done += moved;
          sliceBytes += moved;
          if (++sliceCalls < SLICE_CALLS && sliceBytes < SLICE_BYTES) continue;
          sliceCalls = sliceBytes = 0;
          yield;
        }
      }
    } catch (error) {
      throw asWearwellError(error, `${direction} ${name}`);
    }
  }
}
