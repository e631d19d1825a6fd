import { endianness } from 'node:os';
import type { Entries } from './entries.js';

const INSERTION_SORT_SLOTS = 12;
/** A digit is three bytes of a key, then how many of the three the key really has. */
const DIGIT_BYTES = 3;
const [LOW_WORD, HIGH_WORD] = endianness() === 'LE' ? [0, 1] : [1, 0];

/**
 * Sorts slots by their distinct keys, a digit at a time from the front. Each pass packs digit and
 * slot into one 64-bit number, so the engine's native sort does the work without a comparator.
 */
export function sortSlots(entries: Entries, slots: Int32Array): void {
  const packed = new BigUint64Array(slots.length);
  const words = new Int32Array(packed.buffer);
  const groups = [{ start: 0, end: slots.length, depth: 0 }];
  for (let group = groups.pop(); group; group = groups.pop()) {
    const { start, end } = group;
    const depth = group.depth + sharedBytes(entries, slots.subarray(start, end), group.depth);
    for (let index = start; index < end; index++) {
      words[2 * index + HIGH_WORD] = digit(entries, slots[index], depth);
      words[2 * index + LOW_WORD] = slots[index];
    }
    packed.subarray(start, end).sort();
    for (let first = start, next = start; first < end; first = next) {
      for (; next < end && words[2 * next + HIGH_WORD] === words[2 * first + HIGH_WORD]; next++) {
        slots[next] = words[2 * next + LOW_WORD];
      }
      if (next - first <= INSERTION_SORT_SLOTS) insertionSort(entries, slots, first, next);
      else groups.push({ start: first, end: next, depth: depth + DIGIT_BYTES });
    }
  }
}

function digit(entries: Entries, slot: number, depth: number): number {
  const at = entries.keyAt(slot) + depth;
  const bytes = Math.min(DIGIT_BYTES, entries.keyBytes(slot) - depth);
  let value = bytes;
  for (let index = 0; index < bytes; index++)
    value |= entries.arena[at + index] << (24 - 8 * index);
  return value;
}

/** How many bytes past `depth` all the keys have in common. */
function sharedBytes(entries: Entries, slots: Int32Array, depth: number): number {
  if (slots.length === 0) return 0;
  const { arena } = entries;
  const model = entries.keyAt(slots[0]) + depth;
  let shared = entries.keyBytes(slots[0]) - depth;
  for (let index = 1; index < slots.length && shared > 0; index++) {
    const at = entries.keyAt(slots[index]) + depth;
    const most = Math.min(shared, entries.keyBytes(slots[index]) - depth);
    for (shared = 0; shared < most && arena[at + shared] === arena[model + shared];) shared++;
  }
  return shared;
}

function insertionSort(entries: Entries, slots: Int32Array, start: number, end: number): void {
  for (let next = start + 1; next < end; next++) {
    const slot = slots[next];
    let place = next;
    for (; place > start && entries.compareSlots(slots[place - 1], slot) > 0; place--) {
      slots[place] = slots[place - 1];
    }
    slots[place] = slot;
  }
}
