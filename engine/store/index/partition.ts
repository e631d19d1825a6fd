// Deals slots out to the ranges between some sorted keys, the separators.
import type { Entries, Slot } from './entries.js';
import { firstWhere } from './first-where.js';

/** Fewer slots than this do not repay the making of a trie. */
const MIN_SLOTS_FOR_TRIE = 2048;

/** The range that a slot's key is in: how many of the separators are at or below it. */
export function rangeOf(entries: Entries, slot: Slot, separators: readonly Uint8Array[]): number {
  return firstWhere(
    separators.length,
    (at) => entries.compare(slot, separators[at], 0, separators[at].length) < 0,
  );
}

/** The slots of each range, in the order given. The separators must all differ. */
export function partition(
  entries: Entries,
  slots: Int32Array,
  separators: readonly Uint8Array[],
): Int32Array[] {
  if (separators.length === 0) return [slots];
  const ranges =
    slots.length < MIN_SLOTS_FOR_TRIE
      ? Uint16Array.from(slots, (slot) => rangeOf(entries, slot, separators))
      : rangesByTrie(entries, slots, trieOf(separators, 0, separators.length, 0));
  const starts = startsOf(ranges, separators.length + 1);
  const dealt = scattered(slots, ranges, starts.slice());
  return Array.from(starts.subarray(1), (end, range) => dealt.subarray(starts[range], end));
}

/** A run of separators with a common prefix. It finds a key's range with one look at each byte. */
interface TrieNode {
  /** The first of the separators. The others have its first `depth` bytes. */
  readonly model: Uint8Array;
  readonly depth: number;
  /** The ranges of the keys that are below the common prefix, and above it. */
  readonly below: number;
  readonly above: number;
  /** By the byte after the prefix: the range, or the complement of the index of a child. */
  readonly next: Int16Array;
  readonly children: TrieNode[];
}

/** For the separators from `start` up to `end`, which are known to share `depth` bytes. */
function trieOf(
  separators: readonly Uint8Array[],
  start: number,
  end: number,
  depth: number,
): TrieNode {
  const [model, last] = [separators[start], separators[end - 1]];
  while (depth < model.length && model[depth] === last[depth]) depth++;
  const next = new Int16Array(256);
  const children: TrieNode[] = [];
  let at = model.length === depth ? start + 1 : start;
  for (let byte = 0; byte < next.length; byte++) {
    const first = at;
    while (at < end && separators[at][depth] === byte) at++;
    // The byte decides, unless a separator goes on beyond it.
    const decides = at === first || separators[at - 1].length === depth + 1;
    next[byte] = decides ? at : -children.push(trieOf(separators, first, at, depth + 1));
  }
  return { model, depth, below: start, above: end, next, children };
}

function rangesByTrie(entries: Entries, slots: Int32Array, trie: TrieNode): Uint16Array {
  const ranges = new Uint16Array(slots.length);
  for (let at = 0; at < slots.length; at++) {
    const slot = slots[at];
    ranges[at] = rangeInTrie(trie, entries.arena, entries.keyAt(slot), entries.keyBytes(slot));
  }
  return ranges;
}

function rangeInTrie(node: TrieNode, arena: Uint8Array, keyAt: number, keyBytes: number): number {
  for (let at = 0; ; at++) {
    const { model, depth } = node;
    for (; at < depth; at++) {
      if (at === keyBytes) return node.below;
      const difference = arena[keyAt + at] - model[at];
      if (difference !== 0) return difference < 0 ? node.below : node.above;
    }
    if (at === keyBytes) return model.length === depth ? node.below + 1 : node.below;
    const next = node.next[arena[keyAt + at]];
    if (next >= 0) return next;
    node = node.children[~next];
  }
}

/** Where each range starts once they are laid end to end, and then where the last one ends. */
function startsOf(ranges: Uint16Array, rangeCount: number): Int32Array {
  const starts = new Int32Array(rangeCount + 1);
  for (let at = 0; at < ranges.length; at++) starts[ranges[at] + 1]++;
  for (let range = 1; range <= rangeCount; range++) starts[range] += starts[range - 1];
  return starts;
}

function scattered(slots: Int32Array, ranges: Uint16Array, places: Int32Array): Int32Array {
  const dealt = new Int32Array(slots.length);
  for (let at = 0; at < slots.length; at++) dealt[places[ranges[at]]++] = slots[at];
  return dealt;
}
