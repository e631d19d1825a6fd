import { asWearwellError, WearwellError } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';
import type { KernelModule, SharedMemory } from '../offline/wasm.js';
import { kernelOn } from './kernel.js';
import type { Matrix } from './matrix.js';
import type { Rectangle } from './plan.js';
import {
  cornerOf,
  inputStrides,
  outputStrides,
  type Patch,
  patchesOf,
  type Strides,
} from './stretches.js';

/** An open file of the real file system, whose records start at `originBytes`. */
export interface OpenFile {
  readonly name: string;
  readonly descriptor: number;
  readonly originBytes: number;
}

export interface TileSetup {
  readonly module: KernelModule;
  readonly memory: SharedMemory;
  readonly matrix: Matrix;
  readonly strip: Rectangle;
  readonly input: OpenFile;
  readonly output: OpenFile;
}

export interface TileService {
  /** Takes a tile from the input to the output, through the buffers at two addresses. */
  move(tile: Patch, tileAt: number, stripAt: number): void;
}

export function tileService(setup: TileSetup): TileService {
  const { matrix, input, output } = setup;
  const { recordBytes } = matrix;
  const kernel = kernelOn(setup);
  const heap = new Uint8Array(setup.memory.buffer);

  function transfer(
    direction: 'read' | 'write',
    file: OpenFile,
    base: number,
    { offset, strideBytes, bytes, count }: Strides,
  ): void {
    const call = nodeHost[direction].bind(nodeHost);
    try {
      for (let index = 0; index < count; index++) {
        const at = base + index * bytes;
        const position = file.originBytes + offset + index * strideBytes;
        for (let done = 0; done < bytes;) {
          const moved = call(file.descriptor, heap, at + done, bytes - done, position + done);
          if (moved === 0)
            throw new WearwellError('IO', `${file.name} became shorter while it was in use`);
          done += moved;
        }
      }
    } catch (error) {
      throw asWearwellError(error, `${direction} ${file.name}`);
    }
  }

  return {
    move(tile, tileAt, stripAt) {
      for (const strip of patchesOf(tile, setup.strip)) {
        transfer('read', input, stripAt, inputStrides(matrix, strip));
        const target = tileAt + cornerOf(tile, strip) * recordBytes;
        kernel.transpose(
          target,
          tile.rows * recordBytes,
          stripAt,
          strip.rows,
          strip.columns,
          recordBytes,
        );
      }
      transfer('write', output, tileAt, outputStrides(matrix, tile));
    },
  };
}
