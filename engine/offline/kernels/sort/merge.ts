// Merges runs with a tree of losers. It returns to its caller whenever it needs a block or room.
import { CACHE_LINE, compareBytes, copy, keepLoads } from '../bytes';
import {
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
} from './order';

/** What `merge` returns, unless it is the number of a run that needs its next block. */
const FULL = -1;
const FINISHED = -2;
const TOO_LONG = -3;
const READY = -4;

/** A run's place in the merge. Slot n also holds node n of the tree of losers. */
@unmanaged
class Slot {
  loserPrefix: u64;
  loser: Slot;
  isSpent: bool;
  prefix: u64;
  item: usize;
  length: usize;
  key: usize;
  keyLength: usize;
  /** What is left of the run's block. */
  next: usize;
  end: usize;
  /** Where an item that crosses blocks is put together. Room for an encoded key follows. */
  spill: usize;
  spillEnd: usize;
  spilled: usize;
}

/** As `RUN_SLOT_BYTES` in engine/offline/sort/budget.ts. */
const SLOT: usize = 64;
/** The processor fetches ahead by itself in about this many streams. */
const FOLLOWED_RUNS: usize = 16;
/** A power of two. */
const FETCH_BYTES: usize = 512;

let slots: usize = 0;
let runCount: usize = 0;
let primedCount: usize = 0;
/** While planning, the output is the number of each item's run in place of the item. */
let isPlanning = false;
let winner: Slot = changetype<Slot>(0);
/** How much of the winner is in the output. */
let copied: usize = 0;
let isWinnerDone = false;
let lastKey: usize = 0;
let lastKeyLength: usize = 0;
let lastPrefix: u64 = 0;
let hasLastKey = false;
let filled: usize = 0;
let itemCount: usize = 0;

/** `keyRoom` holds the last key written, if repeats are dropped. */
export function startMerge(slotsAt: usize, keyRoom: usize, planning: bool): void {
  slots = slotsAt;
  lastKey = keyRoom;
  isPlanning = planning;
  runCount = primedCount = copied = 0;
  isWinnerDone = hasLastKey = false;
}

export function addRun(spill: usize, spillBytes: usize): void {
  const slot = slotOf(runCount++);
  slot.isSpent = false;
  slot.next = slot.end = slot.spilled = 0;
  slot.spill = spill;
  slot.spillEnd = spill + spillBytes;
}

/** An empty block ends the run. */
export function supply(run: usize, block: usize, length: usize): void {
  const slot = slotOf(run);
  slot.next = block;
  slot.end = block + length;
  slot.isSpent = length == 0;
}

/** Bytes that the last call to `merge` wrote. */
export function mergedBytes(): usize {
  return filled;
}

export function mergedItems(): usize {
  return itemCount;
}

/** Merges until it lacks room or a block. Equal keys come out in the order of their runs. */
export function merge(target: usize, capacity: usize): i32 {
  filled = itemCount = 0;
  while (primedCount < runCount) {
    const status = advance(slotOf(primedCount));
    if (status != READY) return status;
    if (++primedCount == runCount) winner = playOff(1);
  }
  while (true) {
    if (isWinnerDone) {
      const status = inline.always(advance(winner));
      if (status != READY) return status;
      winner = inline.always(replay(winner));
      isWinnerDone = false;
    }
    if (winner.isSpent) return FINISHED;
    if (!inline.always(emit(winner, target + filled, capacity - filled))) return FULL;
    isWinnerDone = true;
    itemCount++;
  }
}

/** Returns whether there was room to finish the item. */
function emit(slot: Slot, target: usize, room: usize): bool {
  if (room == 0) return false;
  if (isPlanning) {
    store<u32>(target, runOf(slot));
    filled += 4;
    return true;
  }
  if (isUnique && copied == 0 && repeatsLastKey(slot)) return true;
  const length = min(slot.length - copied, room);
  const source = slot.item + copied;
  inline.always(copy(target, source, length));
  filled += length;
  copied += length;
  if (copied < slot.length) return false;
  copied = 0;
  return true;
}

/**
 * Whether the item has the key that was last written. If not, its key is remembered as the last.
 */
function repeatsLastKey(slot: Slot): bool {
  if (hasLastKey && slot.prefix == lastPrefix) {
    if (isNumeric()) return true;
    if (compareBytes(slot.key, slot.keyLength, lastKey, lastKeyLength) == 0) return true;
  }
  copy(lastKey, slot.key, slot.keyLength);
  lastKeyLength = slot.keyLength;
  lastPrefix = slot.prefix;
  hasLastKey = true;
  return false;
}

function advance(slot: Slot): i32 {
  if (slot.isSpent) {
    slot.prefix = u64.MAX_VALUE;
    return READY;
  }
  let item = slot.next;
  const end = itemEnd(item, slot.end, slot.spilled);
  let length = min(end, slot.end) - item;
  if (length > slot.spillEnd - slot.spill - slot.spilled) return TOO_LONG;
  slot.next = item + length;
  if (runCount > FOLLOWED_RUNS && (item ^ slot.next) >= FETCH_BYTES) fetchAhead(slot);
  if (end > slot.end || slot.spilled != 0) {
    copy(slot.spill + slot.spilled, item, length);
    slot.spilled += length;
    if (end > slot.end) return runOf(slot);
    item = slot.spill;
    length = slot.spilled;
    slot.spilled = 0;
  }
  slot.item = item;
  slot.length = length;
  let key = item + keyOffset;
  let keyLength = keyKind == KeyKind.Line ? length - 1 : keyBytes;
  if (keyKind == KeyKind.Leading) keyLength = leadingKeyLength(item, length);
  if (keyKind == KeyKind.Encoded) {
    key = slot.spillEnd;
    keyLength = encodeKey(item, item + length - 1, key, i32.MAX_VALUE) - key;
  }
  const prefix = inline.always(keyPrefix(key, keyLength));
  slot.key = key;
  slot.keyLength = keyLength;
  slot.prefix = prefix;
  return READY;
}

/** Brings the next stretch of a run into the cache, so that no item of it is waited for. */
function fetchAhead(slot: Slot): void {
  const end = min(slot.end, slot.next + FETCH_BYTES + 2 * CACHE_LINE);
  let marks: u32 = 0;
  for (let at = slot.next; at < end; at += CACHE_LINE) marks += load<u8>(at);
  keepLoads(marks);
}

/** Builds the tree under a node, and returns its winner. Leaves follow the inner nodes. */
function playOff(node: usize): Slot {
  if (node >= runCount) return slotOf(node - runCount);
  const left = playOff(2 * node);
  const right = playOff(2 * node + 1);
  const leftWins = left.prefix == right.prefix ? winsTie(left, right) : left.prefix < right.prefix;
  const loser = leftWins ? right : left;
  slotOf(node).loser = loser;
  slotOf(node).loserPrefix = loser.prefix;
  return leftWins ? left : right;
}

/** Who wins each match is a coin toss, so the swaps use masks and not branches. */
function replay(slot: Slot): Slot {
  let best = changetype<usize>(slot);
  let prefix = slot.prefix;
  for (let node = (runCount + runOf(slot)) >> 1; node > 0; node >>= 1) {
    const match = slotOf(node);
    const rival = changetype<usize>(match.loser);
    const rivalPrefix = match.loserPrefix;
    let loses = rivalPrefix < prefix;
    if (rivalPrefix == prefix) loses = winsTie(match.loser, changetype<Slot>(best));
    const mask = <u64>0 - <u64>loses;
    const slotSwap = (rival ^ best) & (<usize>mask);
    const prefixSwap = (rivalPrefix ^ prefix) & mask;
    match.loser = changetype<Slot>(rival ^ slotSwap);
    match.loserPrefix = rivalPrefix ^ prefixSwap;
    best ^= slotSwap;
    prefix ^= prefixSwap;
  }
  return changetype<Slot>(best);
}

/** Between runs whose prefixes are equal. */
function winsTie(one: Slot, other: Slot): bool {
  if (one.isSpent || other.isSpent) return other.isSpent;
  if (!isNumeric() && continues(one.prefix ^ keyFlip)) {
    const order = compareBytes(one.key, one.keyLength, other.key, other.keyLength);
    if (order != 0) return keyFlip == 0 ? order < 0 : order > 0;
  }
  if (hasLastResort) {
    const order = compareBytes(one.item, one.length - 1, other.item, other.length - 1);
    if (order != 0) return lineFlip == 0 ? order < 0 : order > 0;
  }
  return changetype<usize>(one) < changetype<usize>(other);
}

function slotOf(run: usize): Slot {
  return changetype<Slot>(slots + run * SLOT);
}

function runOf(slot: Slot): u32 {
  return <u32>((changetype<usize>(slot) - slots) / SLOT);
}
