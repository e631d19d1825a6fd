// Reads the flags that start a vector's segments, in that vector's order whatever their own layout.
import { invalidArgument } from '../../../../devices/error.js';
import { shapeText } from '../../../formats/shape.js';
import type { Workspace } from '../../workspace/workspace.js';
import { elementsOf } from '../dtypes.js';
import {
  addressOf,
  forEachSegment,
  hasSameOrder,
  indexAt,
  isPlain,
  reorder,
  segmentRecordsOf,
  windowRecordsOf,
} from '../layout.js';
import { cast } from '../map/elementwise.js';
import type { Vector } from '../vector.js';

/** Gives a byte for each flag. One call at a time. */
export class SegmentFlags {
  /** Bytes of buffer that it needs, whatever the size of a frame. */
  readonly bufferBytes: number;
  readonly #flags: Vector;
  readonly #source: Vector;
  /** A track each. They are made at the first read, after the budget has been checked. */
  #buffers: Record<'typed' | 'stored' | 'ordered', Uint8Array> | undefined;

  constructor(flags: Vector, source: Vector) {
    const isFlat = flags.shape.length === 1 || source.shape.length === 1;
    if (isFlat ? flags.length !== source.length : String(flags.shape) !== String(source.shape)) {
      throw invalidArgument(
        `${flags.name} has shape ${shapeText(flags.shape)} and ${source.name} has ${shapeText(source.shape)}`,
        { options: ['segments'], remedy: 'give a flag for each element, 1 where a segment starts' },
      );
    }
    this.#flags = flags;
    this.#source = source;
    this.bufferBytes = flags.layout.trackRecords * (flags.itemBytes + 2);
  }

  get name(): string {
    return this.#flags.name;
  }

  get trackCount(): number {
    return this.#flags.trackCount;
  }

  async countSegments(workspace: Workspace): Promise<number> {
    const { storedRecords, layout } = this.#flags;
    let count = 0;
    for (let address = 0; address < storedRecords; address += layout.trackRecords) {
      workspace.signal.throwIfAborted();
      const track = this.#room.stored.subarray(0, storedRecords - address);
      await this.#readStored(track, address);
      for (let at = 0; at < track.length; at++) if (track[at] !== 0) count++;
      workspace.report({ phase: 'counting', done: address + track.length, total: storedRecords });
    }
    return count;
  }

  /** Fills `frame` with the flags of the source's records from `address` on. */
  async read(frame: Uint8Array, address: number): Promise<void> {
    const { layout } = this.#source;
    if (hasSameOrder(layout, this.#flags.layout)) return this.#readStored(frame, address);
    // Whole windows are one range of indices. Part of a wide band has a range in each column.
    const rangeCount = frame.length < windowRecordsOf(layout) ? layout.processors : 1;
    for (let range = 0; range < rangeCount; range++) {
      const start =
        rangeCount === 1 ? address : indexAt(layout, address + range * segmentRecordsOf(layout));
      const end = Math.min(this.#source.length, start + frame.length / rangeCount);
      for (let index = start; index < end;) {
        const flags = await this.#readInOrder(index, end);
        let taken = 0;
        forEachSegment(layout, index, index + flags.length, (from, to) => {
          for (let at = from - address; at < to - address; at++) frame[at] = flags[taken++];
        });
        index += flags.length;
      }
    }
  }

  /** The flags from `index` on, as far towards `end` as one transfer reaches. */
  async #readInOrder(index: number, end: number): Promise<Uint8Array> {
    const { layout } = this.#flags;
    const { stored, ordered } = this.#room;
    if (!isPlain(layout) && layout.bandRecords < layout.trackRecords) {
      const skipped = index % layout.trackRecords;
      await this.#readStored(stored, index - skipped);
      reorder(layout, 1, stored, ordered, 'index');
      return ordered.subarray(skipped, skipped + end - index);
    }
    const together = isPlain(layout) ? layout.trackRecords : segmentRecordsOf(layout);
    const flags = stored.subarray(0, Math.min(end - index, together - (index % together)));
    await this.#readStored(flags, isPlain(layout) ? index : addressOf(layout, index));
    return flags;
  }

  async #readStored(target: Uint8Array, address: number): Promise<void> {
    const { dtype, itemBytes, layout } = this.#flags;
    if (itemBytes === 1) await this.#flags.read(target, address);
    else {
      for (let at = 0; at < target.length; at += layout.trackRecords) {
        const room = this.#room.typed.subarray(0, (target.length - at) * itemBytes);
        const typed = await this.#flags.read(room, address + at);
        cast(elementsOf(dtype, typed), dtype, target.subarray(at), 'bool');
      }
    }
    // The first element starts a segment, flagged or not.
    if (address === 0) target[0] = 1;
  }

  get #room(): Record<'typed' | 'stored' | 'ordered', Uint8Array> {
    const { layout, itemBytes } = this.#flags;
    return (this.#buffers ??= {
      typed: new Uint8Array(layout.trackRecords * itemBytes),
      stored: new Uint8Array(layout.trackRecords),
      ordered: new Uint8Array(layout.trackRecords),
    });
  }
}
