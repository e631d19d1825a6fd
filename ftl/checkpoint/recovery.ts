import createDebug from 'debug';
import { DetailedError, invariant, WearwellError } from '../../devices/error.js';
import { looksErased } from '../../devices/nand/medium.js';
import { BlockState } from '../block-table.js';
import { NO_PAGE, readTag } from '../page-tag.js';
import type { FtlParts } from '../parts.js';
import type { BufferContents, Cut } from '../write-buffer-entry.js';
import type { CheckpointHead, CheckpointStore } from './checkpoint-store.js';
import { durableBelow, lastCut } from './last-cut.js';
import { mayHoldTail, readTail, type TailPage } from './tail.js';

const debug = createDebug('wearwell:ftl:recover');

/** What a crash left after the checkpoint. */
export interface Recovered {
  readonly tail: readonly TailPage[];
  /** Where the tail ends. Undefined after a clean close, and for a head that was saved with no cut. */
  readonly cut?: Cut;
}

/**
 * Brings freshly assembled parts to the state of the device: loads the checkpoint and, after a
 * crash, replays the tail. It only reads, so a second crash finds what it found.
 */
export function recover(parts: FtlParts, store: CheckpointStore | undefined): Recovered {
  const { nand, blocks, map, pool, streams, sequencer, counters } = parts;
  const head = store?.loadHead();
  const buffered = sequencer.buffer?.load(head?.cut?.serial ?? 0) ?? { entries: [], cuts: [] };
  let recovered: Recovered = { tail: [] };
  if (store && !head) checkBlank(parts);
  if (store && head) {
    blocks.series.load(store);
    map.series.load(store);
    map.finishLoading();
    checkDeviceIsCurrent(parts, head);
    sequencer.sequence = head.sequence;
    counters.pagesProgrammed = head.counters.pagesProgrammed;
    counters.pagesCopied = head.counters.pagesCopied;
    const hasLaterCut = buffered.entries.some(
      ({ serial }) => serial > (head.cut?.serial ?? Infinity),
    );
    const isClean = head.isClean && !hasLaterCut && !hasMovedOn(parts, head);
    if (isClean) for (const open of head.openBlocks) streams.adopt(open);
    else recovered = replayTail(parts, head, buffered);
    sequencer.buffer?.resume(
      isClean ? buffered.cuts.at(0) : recovered.cut,
      sequencer.sequence,
      isClean,
    );
    sequencer.durableBelow = sequencer.sequence;
  }
  for (let block = 0; block < nand.part.blockCount; block++) {
    if (!head && nand.factoryBadBlocks?.has(block)) blocks.setState(block, BlockState.bad);
    if (blocks.isFree(block)) pool.add(block);
  }
  return recovered;
}

function replayTail(parts: FtlParts, head: CheckpointHead, buffered: BufferContents): Recovered {
  const { nand, blocks, map, sequencer, counters } = parts;
  const written: number[] = [];
  const isUpcoming = upcomingTest(parts, head);
  for (let block = 0; block < nand.part.blockCount; block++) {
    const state = blocks.state(block);
    // Its move knows what such a block holds.
    if (state === BlockState.moving || state === BlockState.bad) continue;
    const wasErased = nand.eraseCounts[block] !== blocks.checkpointedEraseCounts[block];
    if (wasErased) for (const logical of map.pagesIn(block)) map.unmap(logical);
    if (state === BlockState.open && !wasErased) written.push(block);
    else if (wasErased || (state === BlockState.erased && isUpcoming(block))) {
      if (mayHoldTail(nand, block, head.sequence)) written.push(block);
      // After a cut, a page can look erased and not be.
      blocks.setState(block, BlockState.stale);
    }
  }

  const found = readTail(nand, written, head.sequence, head.cut ? durableBelow(buffered) : 0);
  const cut = head.cut && lastCut(buffered, head.cut.serial, head.sequence + found.length);
  // Pages after the last cut may be half a batch.
  const tail = cut ? found.slice(0, cut.sequence - head.sequence) : found;
  for (const { physical, tag } of tail) {
    if (Math.max(tag.logical, tag.link) >= map.logicalPageCount || tag.link < NO_PAGE) {
      throw new WearwellError('CORRUPT', `the tag of flash page ${physical} is out of range`);
    }
    map.map(tag.logical, physical, tag.kind, tag.link);
    if (!tag.isCopy) map.setBirth(tag.logical, tag.sequence);
    blocks.writtenAt[nand.blockOf(physical)] = tag.sequence;
    if (tag.isCopy) counters.pagesCopied++;
  }
  for (const { page } of cut?.openPages ?? []) {
    invariant(page < map.logicalPageCount, 'an open page has a number in range');
    // The number may have been an earlier page's.
    map.unmap(page);
  }
  // No block is filled further, since its next page may be torn.
  for (const block of written) blocks.setState(block, BlockState.closed);
  counters.pagesProgrammed += tail.length;
  // Skipping the longest possible tail leaves every page beyond the gap behind for good.
  sequencer.sequence = head.sequence + nand.pageCount;
  debug('replayed %d pages in %d blocks', tail.length, written.length);
  return { tail, cut };
}

/**
 * Which erased blocks may have been written since the head. If the next in line after those it names
 * has been used, the head is an old copy that was restored, and any may.
 */
function upcomingTest(parts: FtlParts, head: CheckpointHead): (block: number) => boolean {
  if (!head.upcomingBlocks) return () => true;
  const { nand, blocks } = parts;
  const named = new Set(head.upcomingBlocks);
  const isOld = nextErasedOnEachDie(parts, named).some(
    (block) =>
      nand.eraseCounts[block] !== blocks.checkpointedEraseCounts[block] ||
      mayHoldTail(nand, block, head.sequence),
  );
  return (block) => isOld || named.has(block);
}

/** The blocks that the pool would take first, by the checkpoint, of those that need no erasing. */
function nextErasedOnEachDie({ nand, blocks }: FtlParts, skipped?: ReadonlySet<number>): number[] {
  const counts = blocks.checkpointedEraseCounts;
  const nextOnDie = new Map<number, number>();
  // Nothing comes before a block that has never been erased, so on a young part the search is short.
  let settledDies = 0;
  for (let block = 0; block < nand.part.blockCount && settledDies < nand.part.dieCount; block++) {
    if (blocks.state(block) !== BlockState.erased || skipped?.has(block)) continue;
    const rival = nextOnDie.get(nand.dieOf(block));
    if (rival !== undefined && counts[block] >= counts[rival]) continue;
    nextOnDie.set(nand.dieOf(block), block);
    if (counts[block] === 0) settledDies++;
  }
  return [...nextOnDie.values()];
}

/**
 * Whether the device was written after a clean checkpoint, as when an old copy of that is restored.
 * The first change is an erase, or a program in an open block or in a die's least worn free one.
 */
function hasMovedOn(parts: FtlParts, head: CheckpointHead): boolean {
  const { nand, blocks } = parts;
  const { part } = nand;
  if (someCount(parts, (gain, block) => gain > 0 && blocks.state(block) !== BlockState.bad))
    return true;
  return [
    ...head.openBlocks.map((open) => open.block * part.pagesPerBlock + open.programmedPages),
    ...nextErasedOnEachDie(parts).map((block) => block * part.pagesPerBlock),
  ].some((page) => (readTag(nand.read(page).spare)?.sequence ?? -1) >= head.sequence);
}

/** An image that is older than the checkpoint would give old contents for new pages. */
function checkDeviceIsCurrent(parts: FtlParts, head: CheckpointHead): void {
  const { nand, blocks } = parts;
  const { eraseCounts, part } = nand;
  const lostAnErase = someCount(parts, (gain) => gain < 0);
  const lostAProgram = head.openBlocks.some(({ block, programmedPages }) => {
    if (eraseCounts[block] > blocks.checkpointedEraseCounts[block]) return false;
    const last = nand.read(block * part.pagesPerBlock + programmedPages - 1);
    return !readTag(last.spare) && nand.programmedPages(block) < programmedPages;
  });
  // The latest program may have filled its block, which is then not among the open ones.
  const latest = blocks.writtenAt.indexOf(head.sequence - 1);
  const lostABlock = latest >= 0 && endsBefore(parts, latest, head.sequence - 1);
  if (lostAnErase || lostAProgram || lostABlock) {
    throw new DetailedError('CORRUPT', 'the flash is older than its checkpoint', {
      remedy: 'restore both together',
    });
  }
}

/** Tests what each block's erase count has gained since the checkpoint, unless none has changed. */
function someCount(
  { nand: { eraseCounts }, blocks: { checkpointedEraseCounts } }: FtlParts,
  test: (gain: number, block: number) => boolean,
): boolean {
  if (bytesOf(eraseCounts).equals(bytesOf(checkpointedEraseCounts))) return false;
  return eraseCounts.some((count, block) => test(count - checkpointedEraseCounts[block], block));
}

function bytesOf({ buffer, byteOffset, byteLength }: Uint32Array): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** Whether a closed block lacks the page with this sequence number. A damaged page still counts. */
function endsBefore({ nand, blocks, map }: FtlParts, block: number, sequence: number): boolean {
  if (blocks.state(block) !== BlockState.closed || blocks.failing.has(block)) return false;
  if (nand.eraseCounts[block] > blocks.checkpointedEraseCounts[block]) return false;
  const programmed = nand.programmedPages(block);
  if (programmed === 0) return true;
  const { pagesPerBlock } = nand.part;
  const end = block * pagesPerBlock + programmed;
  // A move gives its own number even to a block that it leaves in place, so the tag is no proof alone.
  if (map.validPages(end, pagesPerBlock - programmed).length === 0) return false;
  return (readTag(nand.read(end - 1).spare)?.sequence ?? sequence) < sequence;
}

/** A checkpoint precedes the first program, so a used device without one has lost it. */
function checkBlank({ nand }: FtlParts): void {
  const { blockCount, dieCount, pagesPerBlock } = nand.part;
  // Until something is erased, the first pages written are in the first good blocks of the dies.
  const firstBlocks = Math.min(blockCount, dieCount * (1 + (nand.factoryBadBlocks?.size ?? 0)));
  const probed = nand.eraseCounts.some((count) => count > 0) ? blockCount : firstBlocks;
  for (let block = 0; block < probed; block++) {
    if (looksErased(nand.read(block * pagesPerBlock).spare)) continue;
    throw new WearwellError('CORRUPT', 'the flash has been written, and its checkpoint is missing');
  }
}

/** An image that has been cut short still opens, since a crash can shorten it too. This tells which. */
export function checkImageIsWhole({ nand, blocks, map }: FtlParts): void {
  const { space, part } = nand;
  for (let block = 0; space && block < part.blockCount; block++) {
    if (blocks.liveBytes(block) === 0 || blocks.state(block) === BlockState.moving) continue;
    const held = space.pagesHeld(block);
    if (map.validPages(block * part.pagesPerBlock + held, part.pagesPerBlock - held).length === 0)
      continue;
    throw new WearwellError(
      'CORRUPT',
      `the flash is cut short or damaged, and lacks pages of block ${block}`,
    );
  }
}
