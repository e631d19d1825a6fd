// Reads a value at any position, for jobs whose input is a key.
import { WearwellError } from '../../devices/error.js';
import { nextTurn } from '../../devices/timers.js';
import type { LogicalPage } from '../../ftl/page-tag.js';
import type { Input } from '../io/input.js';
import { keyOf } from './arguments.js';
import { piecesOf } from './array/reads.js';
import type { ArrayTier } from './array/tier.js';
import { arrayIdOf, type Placement, type Tier } from './placement.js';
import type { ReadParts } from './read-parts.js';

const FLASH_SLICE_PAGES = 256;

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
  const { format, reader, space, ftl, lifecycle } = parts;
  const { pageSizeBytes } = format;
  const { sizeBytes, body } = placement;
  // Read at the outset, since collection moves records; a body's pages keep their numbers.
  const remainder = Buffer.allocUnsafe(format.remainderBytes(sizeBytes));
  reader.readRemainder(keyBytes, placement, remainder, 0);
  const pages = new Int32Array(format.bodyPages(sizeBytes));
  let page: LogicalPage = body;
  for (let index = 0; index < pages.length; index++, page = ftl.link(page)) pages[index] = page;

  return {
    sizeBytes,
    close: space.pin(body),
    async read(target, position) {
      const end = Math.min(sizeBytes, position + target.length);
      if (position >= end) return 0;
      const place = (data: Uint8Array, index: number): void => {
        const at = index * pageSizeBytes;
        target.set(data.subarray(Math.max(0, position - at), end - at), Math.max(0, at - position));
      };
      const last = Math.min(pages.length, Math.ceil(end / pageSizeBytes));
      for (let first = format.bodyPages(position); first < last; first += FLASH_SLICE_PAGES) {
        await nextTurn();
        lifecycle.checkOpen();
        const slice = pages.subarray(first, Math.min(last, first + FLASH_SLICE_PAGES));
        ftl.readEach(slice, (data, index) => place(data, first + index));
      }
      if (end > pages.length * pageSizeBytes) place(remainder, pages.length);
      return end - position;
    },
  };
}
