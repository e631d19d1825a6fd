import { WearwellError } from '../../../devices/error.js';
import { nextTurn } from '../../../devices/timers.js';
import type { LogicalPage } from '../../../ftl/page-tag.js';
import type { Input } from '../../io/input.js';
import { type Draft, inOrder } from '../../offline/workspace/draft.js';
import { keyOf } from '../../store/arguments.js';
import { piecesOf } from '../../store/array/reads.js';
import type { Core } from '../../store/core.js';
import { checkFit } from '../../store/fit.js';
import { maxBlockCount } from '../../store/grow.js';
import { NO_SLOT } from '../../store/index/entries.js';
import { arrayIdOf, type Placement, type Tier } from '../../store/placement.js';
import { sinkFor } from '../../store/put-stream.js';
import { statsOf } from '../../store/stats.js';
import type { ValueSink } from '../../store/value-sink.js';

const FLASH_SLICE_PAGES = 256;

export interface KeyInput extends Input {
  readonly tier: Tier;
  readonly arrayId?: number;
}

/** The key's value as it is now, whatever happens to the key meanwhile. */
export function openKeyInput(core: Core, key: string): KeyInput {
  const bytes = keyOf(key);
  const name = `the key ${JSON.stringify(key)}`;
  const placement = placementOf(core, bytes);
  if (!placement) throw new WearwellError('NOT_FOUND', `there is no key ${JSON.stringify(key)}`);
  const id = arrayIdOf(placement);
  if (id !== undefined) return { name, tier: 'array', arrayId: id, ...arrayInput(core, id) };
  return { name, tier: 'flash', ...flashInput(core, bytes.length, placement) };
}

export function draftKey(
  core: Core,
  key: string,
  tier: Tier,
  wrap = (sink: ValueSink): ValueSink => sink,
): Draft {
  const sink = wrap(sinkFor(core, Buffer.from(keyOf(key)), tier));
  const queue = inOrder(`the key ${JSON.stringify(key)}`, (source) => sink.write(source));
  return {
    ...queue,
    commit: () => queue.commit().then(() => sink.finish()),
    discard: () => queue.discard().then(() => sink.abandon()),
  };
}

/** Refuses an output that cannot fit on the flash, unless the flash can still grow by itself. */
export function checkKeyFits(core: Core, key: string, sizeBytes: number): void {
  if (maxBlockCount(core) > core.ftl.nand.part.blockCount) return;
  const bytes = keyOf(key);
  const old = placementOf(core, bytes);
  checkFit(
    statsOf(core),
    {
      name: `the key ${JSON.stringify(key)}`,
      keyBytes: bytes.length,
      sizeBytes,
      replacedBytes: old?.sizeBytes,
    },
    { growTo: (capacity) => `grow the store to ${capacity}`, useArray: 'choose the array tier' },
  );
}

function placementOf({ index }: Core, key: Uint8Array): Placement | undefined {
  const slot = index.find(key, 0, key.length);
  return slot === NO_SLOT ? undefined : index.entries.placement(slot);
}

function arrayInput(core: Core, id: number): Omit<Input, 'name'> {
  const extents = core.array.extentsOf(id);
  return {
    sizeBytes: extents.sizeBytes,
    close: core.array.pin(id),
    async read(target, position) {
      const end = Math.min(extents.sizeBytes, position + target.length);
      let done = 0;
      for await (const piece of piecesOf(core, extents, position, end)) {
        target.set(piece, done);
        done += piece.length;
      }
      return done;
    },
  };
}

function flashInput(core: Core, keyBytes: number, placement: Placement): Omit<Input, 'name'> {
  const { format, values, space, ftl } = core;
  const { pageSizeBytes } = format;
  const { sizeBytes, body } = placement;
  // Read at the outset, since collection moves records; a body's pages keep their numbers.
  const tail = Buffer.allocUnsafe(format.tailBytes(sizeBytes));
  values.readTail(keyBytes, placement, tail, 0);
  const pages = new Int32Array(format.bodyPages(sizeBytes));
  let page: LogicalPage = body;
  for (let index = 0; index < pages.length; index++, page = ftl.map.link(page)) pages[index] = page;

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
        core.checkOpen();
        const slice = pages.subarray(first, Math.min(last, first + FLASH_SLICE_PAGES));
        ftl.reader.readEach(slice, (data, index) => place(data, first + index));
      }
      if (end > pages.length * pageSizeBytes) place(tail, pages.length);
      return end - position;
    },
  };
}
