/** A heuristic search for a long `Sequence`, for problems too large for the exact search. */

import { avalanche } from '../../../../devices/random.js';
import type { Feeds } from '../feeds.js';
import type { Gaps } from './labelling.js';
import { append, membersOf, startAt, type Sequence } from './sequence.js';

const BEAM_WIDTH = 32;

/** A sequence that competes for a place in the beam. */
interface BeamEntry {
  readonly sequence: Sequence;
  /** The blocks that send to no member but the last, which may itself be among them. */
  readonly survivors: readonly number[];
  /** The most members that could yet follow, plus a fraction that favours slack. */
  readonly score: number;
  /** A hash of the last block and the other survivors, which decide what can follow. */
  readonly fingerprint: number;
}

/** A long sequence, found by keeping at each length those that leave the most blocks eligible. */
export function beamSequence(feeds: Feeds, gaps: Gaps): number[] {
  const everyBlock = Array.from(feeds.groupsOfBlock.keys());
  const marks = new Uint8Array(everyBlock.length);
  let beam: BeamEntry[] = [];
  offerExtensions(beam, { survivors: everyBlock, choices: everyBlock }, { feeds, gaps, marks });
  for (;;) {
    const next: BeamEntry[] = [];
    for (const entry of beam) {
      const { sequence } = entry;
      const candidates = candidatesOf(entry, gaps);
      const survivors = without(candidates, feeds.blocksOfGroup[sequence.last], marks);
      offerExtensions(next, { sequence, survivors, choices: candidates }, { feeds, gaps, marks });
    }
    if (next.length === 0) return membersOf(beam.at(0)?.sequence);
    beam = next;
  }
}

/** The blocks that may come next. */
function candidatesOf({ sequence, survivors }: BeamEntry, { holes }: Gaps): number[] {
  const fits = (block: number): boolean =>
    block !== sequence.last && holes[block] <= sequence.slack;
  return survivors.filter(fits);
}

/** `blocks` less those in `barred`. `marks` is scratch space, all zeros before and after. */
function without(
  blocks: readonly number[],
  barred: readonly number[],
  marks: Uint8Array,
): number[] {
  for (const block of barred) marks[block] = 1;
  const rest = blocks.filter((block) => marks[block] === 0);
  marks.fill(0);
  return rest;
}

/** Offers to the beam `parent.sequence` followed by each of `parent.choices`. */
function offerExtensions(
  beam: BeamEntry[],
  parent: { sequence?: Sequence; survivors: readonly number[]; choices: readonly number[] },
  { feeds, gaps, marks }: { feeds: Feeds; gaps: Gaps; marks: Uint8Array },
): void {
  const { survivors } = parent;
  let hash = 0;
  for (const block of survivors) {
    marks[block] = 1;
    hash ^= avalanche(block + 1);
  }
  for (const block of parent.choices) {
    let senderCount = 0;
    for (const from of feeds.blocksOfGroup[block]) if (from !== block) senderCount += marks[from];
    // Of the blocks that send to it, one can still come next.
    const eligibleCount = survivors.length - marks[block] - Math.max(0, senderCount - 1);
    const scoreToBeat = beam.length === BEAM_WIDTH ? beam[BEAM_WIDTH - 1].score : -1;
    if (eligibleCount + (gaps.dummyCount > 0 ? 1 : 0) <= scoreToBeat) continue;
    const sequence = parent.sequence ? append(parent.sequence, block, gaps) : startAt(block, gaps);
    const score = eligibleCount + sequence.slack / (gaps.dummyCount + 1);
    if (score <= scoreToBeat) continue;
    const fingerprint = hash ^ (marks[block] * avalanche(block + 1)) ^ avalanche(~block);
    admit(beam, { sequence, survivors, score, fingerprint });
  }
  marks.fill(0);
}

/** Inserts by falling score, unless an entry with the same fingerprint has as much slack. */
function admit(beam: BeamEntry[], entry: BeamEntry): void {
  const { fingerprint, sequence } = entry;
  for (const kept of beam) {
    if (kept.fingerprint === fingerprint && kept.sequence.slack >= sequence.slack) return;
  }
  let place = Math.min(beam.length, BEAM_WIDTH - 1);
  for (; place > 0 && beam[place - 1].score < entry.score; place--) beam[place] = beam[place - 1];
  beam[place] = entry;
}
