// Sorts one memoryload. It makes an entry for each item, sorts the entries by a prefix of their
// keys, settles ties by later prefixes, and then copies the items out in order.
import { compareBytes, copy, keepLoads, sharedLength } from '../bytes';
import {
  bytesPrefix,
  continues,
  encodeKey,
  hasLastResort,
  isNumeric,
  isUnique,
  itemEnd,
  keyBytes,
  keyFlip,
  keyKind,
  KeyKind,
  keyOffset,
  keyPrefix,
  leadingKeyLength,
  lineFlip,
  PREFIX_BYTES,
} from './order';
import { ENTRY, sortByPrefix, useScratch } from './radix';

const ITEM = 8;
const LENGTH = 12;
/** An entry with an encoded key points to this header: the line's address, then the key's length. */
const KEY_HEADER: usize = 8;
/** Bounds the search for a shared prefix, which is wasted if the last key does not share it. */
const MAX_SKIP: usize = 256;
/** Keys with more than this left to compare are worth ranking around a pivot. */
const LONG_KEY_BYTES: usize = 128;
/** The rank of a key that equals the pivot. Its low byte says that the key does not continue. */
const PIVOT_RANK: u64 = (<u64>1) << 40;
const CONTINUING: u64 = 0xff;
const FETCH_BATCH: usize = 32 * ENTRY;

let entries: usize = 0;
let entriesEnd: usize = 0;
let keysEnd: usize = 0;
let space: usize = 0;
let longest: usize = 0;
/** How much of the first entry's item is already gathered. */
let gathered: usize = 0;

export function itemCount(): usize {
  return (entriesEnd - entries) / ENTRY;
}

export function longestItem(): usize {
  return longest;
}

export function spaceUsed(): usize {
  return keysEnd - space + (entriesEnd - entries) * 2;
}

/**
 * Makes entries for as many items as the space allows, and returns where it stopped. Keys grow
 * from the front of the space and entries from the back, with room between to sort them.
 */
export function indexLoad(start: usize, end: usize, spaceStart: usize, spaceEnd: usize): usize {
  const last = spaceEnd & ~(ENTRY - 1);
  let first = last;
  let keys = spaceStart;
  longest = 0;
  while (start < end) {
    const reserved = (last - first + ENTRY) * 2 + ENTRY;
    if (keys + KEY_HEADER + reserved > last) break;
    const length = itemEnd(start, end, 0) - start;
    let item = start;
    if (keyKind == KeyKind.Encoded) {
      const keyEnd = encodeKey(start, start + length - 1, keys + KEY_HEADER, last - reserved);
      if (keyEnd == 0) break;
      store<usize>(keys, start);
      store<usize>(keys, keyEnd - keys - KEY_HEADER, 4);
      item = keys;
      keys = keyEnd;
    }
    first -= ENTRY;
    store<usize>(first, item, ITEM);
    store<usize>(first, length, LENGTH);
    const key = keyOf(first, false);
    const keyLength = keyLengthOf(first, false);
    store<u64>(first, inline.always(keyPrefix(key, keyLength)));
    longest = max(longest, length);
    start += length;
  }
  entries = first;
  entriesEnd = last;
  space = spaceStart;
  keysEnd = keys;
  return start;
}

/** Sorts the entries. Items with equal keys keep their order. */
export function sortLoad(table: usize): void {
  reverseEntries();
  useScratch(table, entries - (entriesEnd - entries));
  sortByPrefix(entries, entriesEnd);
  if (!isNumeric()) breakTies(entries, entriesEnd, 0, false);
  if (isUnique) dropRepeats();
  gathered = 0;
  if (keyKind != KeyKind.Encoded) return;
  for (let at = entries; at < entriesEnd; at += ENTRY) store<usize>(at, keyOf(at, true), ITEM);
}

/** Copies out the next bytes of the sorted load, and returns how many. */
export function gather(target: usize, capacity: usize): usize {
  const end = entriesEnd;
  let entry = entries;
  let skipped = gathered;
  let filled: usize = 0;
  for (let fetched = entry; entry < end; entry += ENTRY) {
    if (entry == fetched) {
      fetched = min(end, entry + FETCH_BATCH);
      fetchItems(entry, fetched);
    }
    const source = load<usize>(entry, ITEM) + skipped;
    const length = load<usize>(entry, LENGTH) - skipped;
    if (filled + length > capacity) {
      copy(target + filled, source, capacity - filled);
      skipped += capacity - filled;
      filled = capacity;
      break;
    }
    inline.always(copy(target + filled, source, length));
    filled += length;
    skipped = 0;
  }
  entries = entry;
  gathered = skipped;
  return filled;
}

/** Items lie all over the load, and copying them one by one would wait for each in turn. */
function fetchItems(start: usize, end: usize): void {
  let marks: u32 = 0;
  for (let at = start; at < end; at += ENTRY) {
    const item = load<usize>(at, ITEM);
    const last = load<usize>(at, LENGTH) - 1;
    marks += load<u8>(item) + load<u8>(item + (last >> 1)) + load<u8>(item + last);
  }
  keepLoads(marks);
}

function keyOf(entry: usize, isLastResort: bool): usize {
  const item = load<usize>(entry, ITEM);
  if (keyKind != KeyKind.Encoded) return item + keyOffset;
  return isLastResort ? load<usize>(item) : item + KEY_HEADER;
}

function keyLengthOf(entry: usize, isLastResort: bool): usize {
  if (keyKind == KeyKind.Line || isLastResort) return load<usize>(entry, LENGTH) - 1;
  if (keyKind == KeyKind.Leading) {
    return leadingKeyLength(load<usize>(entry, ITEM), load<usize>(entry, LENGTH));
  }
  return keyKind == KeyKind.Encoded ? load<usize>(load<usize>(entry, ITEM), 4) : keyBytes;
}

function reverseEntries(): void {
  for (let low = entries, high = entriesEnd - ENTRY; low < high; low += ENTRY, high -= ENTRY) {
    const entry = v128.load(low);
    v128.store(low, v128.load(high));
    v128.store(high, entry);
  }
}

/**
 * Finishes entries that are in the order of their prefixes at `depth`. A group of more than half
 * of them is taken up by the loop, so the recursion is shallow however long the keys are.
 */
function breakTies(start: usize, end: usize, depth: usize, isLastResort: bool): void {
  const flip = isLastResort ? lineFlip : keyFlip;
  // Whether the entries hold ranks from `sortAroundPivot` in place of prefixes.
  let isRanked = false;
  while (true) {
    let majority: usize = 0;
    let majorityEnd: usize = 0;
    let majorityDepth: usize = 0;
    for (let group = start, next = start; group < end; group = next) {
      const prefix = load<u64>(group);
      do next += ENTRY;
      while (next < end && load<u64>(next) == prefix);
      if (next - group == ENTRY) continue;
      const agreed = depth + (isRanked ? sharedWithPivot(prefix ^ flip) : PREFIX_BYTES);
      if (!continues(prefix ^ flip)) {
        if (hasLastResort && !isLastResort)
          breakTies(group, next, sortFrom(group, next, 0, true), true);
      } else if (next - group > (end - start) / 2) {
        majority = group;
        majorityEnd = next;
        majorityDepth = agreed;
      } else {
        breakTies(group, next, sortFrom(group, next, agreed, isLastResort), isLastResort);
      }
    }
    if (majority == 0) return;
    start = majority;
    end = majorityEnd;
    depth = majorityDepth;
    const pivot = start + (((end - start) / 2) & ~(ENTRY - 1));
    isRanked = !isRanked && keyLengthOf(pivot, isLastResort) - depth > LONG_KEY_BYTES;
    if (isRanked) sortAroundPivot(start, end, pivot, depth, isLastResort);
    else depth = sortFrom(start, end, depth, isLastResort);
  }
}

/**
 * Sorts keys that agree up to `depth` by where they first differ from the pivot's: the later, the
 * nearer to it. Long keys that part one by one, such as rows of mostly zeros, then take one pass,
 * where prefixes would take one for every seven bytes.
 */
function sortAroundPivot(
  start: usize,
  end: usize,
  pivot: usize,
  depth: usize,
  isLastResort: bool,
): void {
  const flip = isLastResort ? lineFlip : keyFlip;
  const pivotKey = keyOf(pivot, isLastResort) + depth;
  const pivotLength = keyLengthOf(pivot, isLastResort) - depth;
  for (let at = start; at < end; at += ENTRY) {
    const key = keyOf(at, isLastResort) + depth;
    const length = keyLengthOf(at, isLastResort) - depth;
    const shared = sharedLength(key, pivotKey, min(length, pivotLength));
    const order = compareBytes(
      key + shared,
      length - shared,
      pivotKey + shared,
      pivotLength - shared,
    );
    const place = order < 0 ? (<u64>shared) << 8 : 2 * PIVOT_RANK - ((<u64>shared) << 8);
    store<u64>(at, (order == 0 ? PIVOT_RANK : place | CONTINUING) ^ flip);
  }
  sortByPrefix(start, end);
}

function sharedWithPivot(rank: u64): usize {
  const place = rank & ~CONTINUING;
  return <usize>((place < PIVOT_RANK ? place : 2 * PIVOT_RANK - place) >> 8);
}

/** Sorts keys that agree up to `depth` by a later prefix, and returns the depth of that. */
function sortFrom(start: usize, end: usize, depth: usize, isLastResort: bool): usize {
  const first = keyOf(start, isLastResort) + depth;
  let shared = min(MAX_SKIP, keyLengthOf(start, isLastResort) - depth);
  for (let at = start + ENTRY; at < end && shared > 0; at += ENTRY) {
    const limit = min(shared, keyLengthOf(at, isLastResort) - depth);
    shared = sharedLength(first, keyOf(at, isLastResort) + depth, limit);
  }
  depth += shared;
  const flip = isLastResort ? lineFlip : keyFlip;
  for (let at = start; at < end; at += ENTRY) {
    const length = keyLengthOf(at, isLastResort) - depth;
    store<u64>(at, bytesPrefix(keyOf(at, isLastResort) + depth, length) ^ flip);
  }
  sortByPrefix(start, end);
  return depth;
}

function dropRepeats(): void {
  if (entries == entriesEnd) return;
  let kept = entries;
  for (let at = entries + ENTRY; at < entriesEnd; at += ENTRY) {
    if (haveEqualKeys(kept, at)) continue;
    kept += ENTRY;
    v128.store(kept, v128.load(at));
  }
  entriesEnd = kept + ENTRY;
}

/** Equal keys went through the same ties, so they end with equal prefixes. */
function haveEqualKeys(one: usize, other: usize): bool {
  if (load<u64>(one) != load<u64>(other)) return false;
  if (isNumeric()) return true;
  const length = keyLengthOf(one, false);
  return (
    compareBytes(keyOf(one, false), length, keyOf(other, false), keyLengthOf(other, false)) == 0
  );
}
