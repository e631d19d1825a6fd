// Reads a value at any position, for jobs whose input is a key.
import { WearwellError } from '../../devices/error.js';
import { nextTurn } from '../../devices/timers.js';
import type { Input } from '../io/input.js';
import { keyOf } from './arguments.js';
import { piecesOf } from './array/reads.js';
import type { ArrayTier } from './array/tier.js';
import { arrayIdOf, type Placement, type Tier } from './placement.js';
import type { ReadParts } from './read-parts.js';

const FLASH_SLICE_BYTES = 2 ** 20;

/** One version of a key's value, readable at any position until it is closed. */
export interface OpenValue extends Input {
  readonly sizeBytes: number;
  readonly tier: Tier;
  readonly arrayId?: number;
}

type Contents = Pick<OpenValue, 'sizeBytes' | 'read' | 'close'>;

export function openValue(parts: ReadParts, key: string): OpenValue {
  const bytes = keyOf(key);
  const name = `the key ${JSON.stringify(key)}`;
  const placement = parts.index.placementOf(bytes);
  if (!placement) throw new WearwellError('NOT_FOUND', `there is no key ${JSON.stringify(key)}`);
  const id = arrayIdOf(placement);
  if (id !== undefined) return { name, tier: 'array', arrayId: id, ...onArray(parts.array, id) };
  return { name, tier: 'flash', ...onFlash(parts, bytes.length, placement) };
}

function onArray(array: ArrayTier, id: number): Contents {
  const extents = array.extentsOf(id);
  return {
    sizeBytes: extents.sizeBytes,
    close: array.pin(id),
    async read(target, position) {
      const end = Math.min(extents.sizeBytes, position + target.length);
      let done = 0;
      for await (const piece of piecesOf(array, extents, position, end)) {
        target.set(piece, done);
        done += piece.length;
      }
      return done;
    },
  };
}

function onFlash(parts: ReadParts, keyBytes: number, placement: Placement): Contents {
  const { reader, space, lifecycle } = parts;
  const value = reader.open(keyBytes, placement);
  return {
    sizeBytes: value.sizeBytes,
    close: space.pin(placement.body),
    async read(target, position) {
      const wanted = target.subarray(0, Math.max(0, value.sizeBytes - position));
      for (let done = 0; done < wanted.length; done += FLASH_SLICE_BYTES) {
        await nextTurn();
        lifecycle.checkOpen();
        value.read(wanted.subarray(done, done + FLASH_SLICE_BYTES), position + done);
      }
      return wanted.length;
    },
  };
}
