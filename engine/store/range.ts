// Key ranges: the options that describe one, and a cursor that walks it.
import * as z from 'zod';
import { isUint8Array } from '../../devices/realm.js';
import type { Bytes } from '../schema/bytes.js';
import { validate } from '../schema/validate.js';
import { Flag, type Slot } from './index/entries.js';
import type { Boundary } from './index/key-order.js';
import type { ReadParts } from './read-parts.js';
import type { Generation, Scope } from './versions.js';

/** Every bound that is given applies. */
export interface Range {
  readonly gt?: Bytes;
  readonly gte?: Bytes;
  readonly lt?: Bytes;
  readonly lte?: Bytes;
  readonly prefix?: Bytes;
  readonly reverse?: boolean;
  /** The most keys, counted in the direction of travel. `Infinity` and -1 mean no limit. */
  readonly limit?: number;
}

const SAMPLED_SLOTS = 512;

const bound = z
  .union([z.string(), z.custom<Uint8Array>(isUint8Array)], 'expected a string or a Uint8Array')
  .transform((given) => Buffer.from(given))
  .optional();

const rangeSchema = z.strictObject({
  gt: bound,
  gte: bound,
  lt: bound,
  lte: bound,
  prefix: bound,
  reverse: z.boolean().default(false),
  limit: z.union([z.int().min(-1), z.literal(Infinity)], 'expected a whole number').default(-1),
});

/** A position in a range. It goes by key, so it stays good however the index changes. */
export class RangeCursor implements Scope {
  readonly #parts: ReadParts;
  readonly #reverse: boolean;
  #end: Boundary | undefined;
  #start: Boundary | undefined;
  #remaining: number;
  /** The first slot from `take` that its caller has yet to read. It extends `covers` back to it. */
  firstUnread: Slot | undefined;

  constructor(parts: ReadParts, range: Range = {}) {
    const { gt, gte, lt, lte, prefix, reverse, limit } = validate(rangeSchema, range, 'range');
    const lower = inOrder([cut(gt, 'after'), cut(gte, 'before'), cut(prefix, 'before')]).at(-1);
    const upper = inOrder([
      cut(lt, 'before'),
      cut(lte, 'after'),
      cut(successor(prefix), 'before'),
    ]).at(0);
    this.#parts = parts;
    this.#reverse = reverse;
    [this.#start, this.#end] = reverse ? [upper, lower] : [lower, upper];
    this.#remaining = limit < 0 ? Infinity : limit;
  }

  /** Whether the key is in what is left of the range. */
  covers(slot: Slot): boolean {
    if (this.#end && this.#isBeyond(slot, this.#end)) return false;
    const start =
      this.firstUnread === undefined
        ? this.#start
        : cut(this.#parts.index.entries.key(this.firstUnread), this.#reverse ? 'after' : 'before');
    return !start || this.#isBeyond(slot, start);
  }

  /** The next slots, up to `count`, that have a value in the generation, or now. */
  take(count: number, generation?: Generation): Slot[] {
    const { index, versions, expiry } = this.#parts;
    const wanted = Math.min(count, this.#remaining);
    const slots: Slot[] = [];
    if (wanted === 0) return slots;
    const visit = (slot: Slot): boolean => {
      if (this.#end && this.#isBeyond(slot, this.#end)) return false;
      if (versions.existsAt(generation, slot) && !expiry.hides(slot, generation)) slots.push(slot);
      return slots.length < wanted;
    };
    const viewpoint = {
      epoch: generation?.epoch ?? Infinity,
      lifetimes: versions,
      foundCount: () => slots.length,
    };
    index.order.walk(this.#start, this.#reverse, visit, viewpoint);
    this.#remaining = slots.length < wanted ? 0 : this.#remaining - wanted;
    const last = slots.at(-1);
    if (last !== undefined)
      this.#start = cut(index.entries.key(last), this.#reverse ? 'before' : 'after');
    if (this.#remaining === 0) this.#end = this.#start;
    return slots;
  }

  /** The slots of all the keys that the range has now. They are in order if there is a limit. */
  takeAll(): ArrayLike<Slot> {
    const { entries } = this.#parts.index;
    if (this.#remaining < Infinity || !this.#seemsBulk()) return this.take(Infinity);
    return this.#coveredAmong(entries.slotCount, 1);
  }

  /** Judges by a sample whether looking at every key is quicker than sorting those in the range. */
  #seemsBulk(): boolean {
    const { index } = this.#parts;
    const stride = Math.floor(index.entries.slotCount / SAMPLED_SLOTS);
    return stride > 1 && index.isBulk(stride * this.#coveredAmong(SAMPLED_SLOTS, stride).length);
  }

  /** Of `count` slots that lie `stride` apart, those whose keys are in the range and have values. */
  #coveredAmong(count: number, stride: number): Int32Array {
    const { entries } = this.#parts.index;
    const slots = new Int32Array(count);
    const isAll = !this.#start && !this.#end;
    let found = 0;
    for (let slot = 0; slot < count * stride; slot += stride)
      if (entries.has(slot, Flag.present) && (isAll || this.covers(slot))) slots[found++] = slot;
    return slots.subarray(0, found);
  }

  /** Whether the key lies past the boundary, in the direction of travel. */
  #isBeyond(slot: Slot, boundary: Boundary): boolean {
    return this.#parts.index.order.isPast(slot, boundary) !== this.#reverse;
  }
}

function cut(key: Buffer | undefined, side: Boundary['side']): Boundary | undefined {
  return key && { key, side };
}

function inOrder(boundaries: (Boundary | undefined)[]): Boundary[] {
  const rank = ({ side }: Boundary): number => (side === 'before' ? 0 : 1);
  return boundaries
    .filter((boundary) => boundary !== undefined)
    .sort((one, other) => Buffer.compare(one.key, other.key) || rank(one) - rank(other));
}

/** The least key above all that start with `prefix`; undefined if there is none. */
function successor(prefix: Buffer | undefined): Buffer | undefined {
  const last = prefix?.findLastIndex((byte) => byte < 0xff) ?? -1;
  if (!prefix || last < 0) return undefined;
  const next = Buffer.from(prefix.subarray(0, last + 1));
  next[last]++;
  return next;
}
