// Permutes a memoryload tile by tile. A tile is whole segments of neighbouring records on both sides,
// so main memory is only ever read and written by the segment, and the scatter stays in a stage that
// fits the first cache. The tables are those of engine/offline/permute/pass/tiling.ts.
import { copy } from '../bytes';

let recordBytes: usize = 0;
let segmentRecords: usize = 0;
let segmentCount: usize = 0;
/** For each tile bit, what a carry into it changes: source, target and shift. */
let carries: usize = 0;
/** For each segment of a tile: its source, its target, and the staged place of its first record. */
let segments: usize = 0;
/** For each record of a target segment, its staged place relative to the first's. */
let places: usize = 0;

const ROW_BYTES: usize = 12;

export function configure(
  bytes: usize,
  segmentBits: usize,
  tileBits: usize,
  carriesAt: usize,
  segmentsAt: usize,
  placesAt: usize,
): void {
  recordBytes = bytes;
  segmentRecords = 1 << segmentBits;
  segmentCount = 1 << (tileBits - segmentBits);
  carries = carriesAt;
  segments = segmentsAt;
  places = placesAt;
}

/** `stage` is aligned to its size. `from` and `shift` are those of tile 0. */
export function permute(
  source: usize,
  target: usize,
  stage: usize,
  from: usize,
  shift: usize,
  firstTile: usize,
  endTile: usize,
): void {
  let to: usize = 0;
  // The carries that do not cancel on the way to a number are the bits of its Gray code.
  for (let gray = firstTile ^ (firstTile >> 1); gray != 0; gray &= gray - 1) {
    const carry = carries + ctz(gray) * ROW_BYTES;
    from ^= load<u32>(carry);
    to ^= load<u32>(carry, 4);
    shift ^= load<u32>(carry, 8);
  }
  for (let tile = firstTile; tile < endTile; tile++) {
    if (segmentCount == 1 && segmentRecords == 1) {
      copy(target + to * recordBytes, source + from * recordBytes, recordBytes);
    } else {
      fillStage(stage, source, from);
      emptyStage(stage, target, to, shift);
    }
    const carry = carries + ctz(tile + 1) * ROW_BYTES;
    from ^= load<u32>(carry);
    to ^= load<u32>(carry, 4);
    shift ^= load<u32>(carry, 8);
  }
}

function fillStage(stage: usize, source: usize, from: usize): void {
  const segmentBytes = segmentRecords * recordBytes;
  for (let segment: usize = 0; segment < segmentCount; segment++) {
    const start = from ^ load<u32>(segments + segment * ROW_BYTES);
    copy(stage + segment * segmentBytes, source + start * recordBytes, segmentBytes);
  }
}

function emptyStage(stage: usize, target: usize, to: usize, shift: usize): void {
  const width: usize = segmentRecords < 8 ? 0 : recordBytes;
  for (let segment: usize = 0; segment < segmentCount; segment++) {
    const row = segments + segment * ROW_BYTES;
    const at = target + (to ^ load<u32>(row, 4)) * recordBytes;
    const first = shift ^ load<u32>(row, 8);
    if (width == 1) gatherWords<u8>(at, stage, first);
    else if (width == 2) gatherWords<u16>(at, stage, first);
    else if (width == 4) gatherWords<u32>(at, stage, first);
    else if (width == 8) gatherWords<u64>(at, stage, first);
    else gatherRecords(at, stage, first);
  }
}

/** Places are linear in the index, so those of eight neighbours follow from one look-up. */
function gatherWords<Word>(at: usize, stage: usize, first: usize): void {
  const size = sizeof<Word>();
  const start = stage + first * size;
  const one = <usize>load<u32>(places, 4) * size;
  const two = <usize>load<u32>(places, 8) * size;
  const four = <usize>load<u32>(places, 16) * size;
  const end = places + segmentRecords * 4;
  for (let place = places; place < end; place += 32, at += 8 * size) {
    const low = start ^ (<usize>load<u32>(place) * size);
    const high = low ^ four;
    store<Word>(at, load<Word>(low));
    store<Word>(at, load<Word>(low ^ one), sizeof<Word>());
    store<Word>(at, load<Word>(low ^ two), 2 * sizeof<Word>());
    store<Word>(at, load<Word>(low ^ two ^ one), 3 * sizeof<Word>());
    store<Word>(at, load<Word>(high), 4 * sizeof<Word>());
    store<Word>(at, load<Word>(high ^ one), 5 * sizeof<Word>());
    store<Word>(at, load<Word>(high ^ two), 6 * sizeof<Word>());
    store<Word>(at, load<Word>(high ^ two ^ one), 7 * sizeof<Word>());
  }
}

function gatherRecords(at: usize, stage: usize, first: usize): void {
  const size = recordBytes;
  const end = places + segmentRecords * 4;
  for (let place = places; place < end; place += 4, at += size) {
    copy(at, stage + (first ^ load<u32>(place)) * size, size);
  }
}
