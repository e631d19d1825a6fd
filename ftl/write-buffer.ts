import type { BufferMemory } from '../devices/nand/controller.js';
import {
  alignedDown,
  alignedUp,
  BUFFER_SEGMENT_COUNT,
  HOST_PAGE_BYTES,
} from '../devices/nand/image/layout.js';
import {
  type BufferContents,
  type Cut,
  entryBytes,
  NO_NOTE,
  type OwnerState,
  readBuffer,
  writeEntry,
} from './write-buffer-entry.js';

const SEGMENTS = Array.from({ length: BUFFER_SEGMENT_COUNT }, (_, segment) => segment);

/** An entry, as far as keeping it safe is concerned. */
export type Position = Pick<Cut, 'serial' | 'segment'>;

/**
 * Keeps what does not yet fill a page, so that a commit pads none.
 *
 * It is a log of cuts. A cut is taken between two batches, and says how many pages had been
 * programmed and what the open pages had gained. Recovery goes back to the latest cut whose pages
 * are all there, which is what makes a batch atomic.
 *
 * The log runs through a few segments, each of which begins by repeating the open pages in full. A
 * segment is not reused while it holds the last durable cut, or one that a sync is about to make so.
 * Writes that nobody syncs go round the other segments, and cost the host's disk nothing more.
 */
export class WriteBuffer {
  readonly #memory: BufferMemory;
  readonly #pageSizeBytes: number;
  /** The segment in use, as it is in the memory. */
  readonly #segment: Buffer;
  /** Where its next entry goes. It starts as if full, so that each opening begins a segment. */
  #at: number;
  #nextSerial = 1;
  #latest: Position = { serial: 0, segment: 0 };
  #latestSequence = 0;
  #latestHorizon = 0;
  #latestNote: Buffer = NO_NOTE;
  /** Undefined after a crash: any segment may then hold the last cut that reached the disk. */
  #durable: Position | undefined = this.#latest;
  readonly #syncing: Position[] = [];

  constructor(memory: BufferMemory, pageSizeBytes: number) {
    this.#memory = memory;
    this.#pageSizeBytes = pageSizeBytes;
    this.#segment = Buffer.allocUnsafeSlow(memory.sizeBytes / BUFFER_SEGMENT_COUNT);
    this.#at = this.#segment.length;
  }

  /** Of the latest cut. */
  get serial(): number {
    return this.#latest.serial;
  }

  /** Whether a sync has to come before the next entry, because no segment may be reused. */
  needsSync(owner: OwnerState): boolean {
    return this.#placeFor(owner) === undefined && this.#nextSegment() === undefined;
  }

  /** Call it once, before any write. Later entries are numbered above `leastSerial` and all that it finds. */
  load(leastSerial: number): BufferContents {
    const contents = readBuffer(this.#memory.read(), this.#pageSizeBytes);
    this.#nextSerial =
      1 + contents.entries.reduce((most, { serial }) => Math.max(most, serial), leastSerial);
    return contents;
  }

  /** Goes on from the cut that recovery chose, if any, and the sequence number that it reached. */
  resume(cut: Position | undefined, sequence: number, isDurable: boolean): void {
    if (cut) this.#latest = { serial: cut.serial, segment: cut.segment };
    this.#latestSequence = sequence;
    this.#durable = isDurable ? this.#latest : undefined;
  }

  /** Whether anything has been written since the latest cut. */
  isBehind(sequence: number, { openPages: pages, horizon, note }: OwnerState): boolean {
    if (note !== this.#latestNote && note.length > 0) return true;
    if (sequence !== this.#latestSequence || horizon !== this.#latestHorizon) return true;
    for (const page of pages) if (page.length !== page.savedLength) return true;
    return false;
  }

  /** Appends a cut, with one write of whole host pages. `needsSync` must be false. */
  append(sequence: number, { openPages: pages, horizon, note }: OwnerState): void {
    const state = { openPages: pages, horizon, note };
    const place = this.#placeFor(state);
    const segment = (place === undefined ? this.#nextSegment() : undefined) ?? this.#latest.segment;
    const serial = this.#nextSerial++;
    const header = { serial, sequence, horizon, durableSerial: this.#durable?.serial ?? 0 };
    const [start, end] = [
      alignedDown(place ?? 0),
      writeEntry(this.#segment, place ?? 0, header, state),
    ];
    this.#segment.fill(0, end, alignedUp(end));
    const written = start === 0 ? this.#segment : this.#segment.subarray(start);
    this.#memory.write(written, alignedUp(end) - start, segment * this.#segment.length + start);
    for (const page of pages) page.savedLength = page.length;
    this.#at = end;
    this.#latest = { serial, segment };
    this.#latestHorizon = horizon;
    this.#latestNote = note;
    this.#latestSequence = sequence;
  }

  /** Protects the latest cut until `endSync` is called with the result. */
  beginSync(): Position {
    this.#syncing.push(this.#latest);
    return this.#latest;
  }

  /** For a sync that has succeeded. */
  endSync(covered: Position): void {
    this.#syncing.splice(this.#syncing.indexOf(covered), 1);
    if (covered.serial >= (this.#durable?.serial ?? 0)) this.#durable = covered;
  }

  /** Undefined if the segment is full. An entry skips ahead if it then touches fewer host pages. */
  #placeFor(state: OwnerState): number | undefined {
    const bytes = entryBytes(state);
    const straddles = (this.#at % HOST_PAGE_BYTES) + bytes > alignedUp(bytes);
    const at = straddles ? alignedUp(this.#at) : this.#at;
    return at + bytes <= this.#segment.length ? at : undefined;
  }

  #nextSegment(): number | undefined {
    if (!this.#durable) return undefined;
    const held = [this.#latest, this.#durable, ...this.#syncing];
    return SEGMENTS.find((segment) => held.every((position) => position.segment !== segment));
  }
}
