// Finds the time that a trace spans, in constant memory, without being misled by stray timestamps.

/** A line with requests on it. */
export interface Moment {
  seconds: number;
  line: number;
  /** Counts only the lines with requests. */
  ordinal: number;
  writeBytes: number;
}

export interface Span {
  readonly seconds: number;
  /** Left out of `seconds`; in the order of their lines. */
  readonly strays: readonly Moment[];
}

/** Kept at each end. All but one of them can be strays. */
const KEPT_MOMENTS = 64;
/** A stray lies further from the rest than this many times their span, taken as a minute or more. */
const LEAST_GAP_RATIO = 10;
const LEAST_SPAN_SECONDS = 60;
/** Fewer lines than this say little about a trace's pace, so the gap must be wider in proportion. */
const TELLING_LINES = 100;

export class Timeline {
  #count = 0;
  readonly #earliest = new Extremes(-1);
  readonly #latest = new Extremes(1);

  add(seconds: number, line: number, writeBytes: number): void {
    this.#earliest.offer(seconds, line, this.#count, writeBytes);
    this.#latest.offer(seconds, line, this.#count++, writeBytes);
  }

  /** For when the times so far turn out to be in another unit. */
  scale(factor: number): void {
    for (const moment of [...this.#earliest.moments, ...this.#latest.moments]) {
      moment.seconds *= factor;
    }
  }

  /** Tries every number of strays at each end, and takes the most that lie far enough out. */
  span(): Span {
    const [earliest, latest] = [this.#earliest.moments, this.#latest.moments];
    let best: Span | undefined;
    for (let early = 0; early < earliest.length; early++) {
      for (let late = 0; late < latest.length; late++) {
        if (best && early + late <= best.strays.length) continue;
        const rest = this.#count - early - late;
        if (best && rest < Math.max(2, early + late)) continue;
        const seconds = latest[late].seconds - earliest[early].seconds;
        const ratio = LEAST_GAP_RATIO * Math.max(1, TELLING_LINES / rest);
        const gapSeconds = ratio * Math.max(LEAST_SPAN_SECONDS, seconds);
        if (!this.#areStrays(earliest, early, gapSeconds)) continue;
        if (!this.#areStrays(latest, late, gapSeconds)) continue;
        const strays = [...earliest.slice(0, early), ...latest.slice(0, late)];
        best = { seconds, strays: strays.sort((a, b) => a.line - b.line) };
      }
    }
    return best ?? { seconds: 0, strays: [] };
  }

  /** Whether the first `count` of one end's moments are cut off from the rest by a gap. */
  #areStrays(end: readonly Moment[], count: number, gapSeconds: number): boolean {
    if (count === 0) return true;
    if (Math.abs(end[count].seconds - end[count - 1].seconds) <= gapSeconds) return false;
    if (count * TELLING_LINES <= this.#count) return true;
    // Neighbouring lines that are a fair share of the trace are real work beyond an idle time.
    const ordinals = end.slice(0, count).map(({ ordinal }) => ordinal);
    return count === 1 || Math.max(...ordinals) - Math.min(...ordinals) >= count;
  }
}

/** The moments that lie furthest in one direction. A sorted ring, so times in order cost one step. */
class Extremes {
  readonly #ring: Moment[] = [];
  /** The place of the least extreme moment. */
  #first = 0;

  constructor(readonly direction: 1 | -1) {}

  /** The most extreme first. */
  get moments(): Moment[] {
    return [...this.#ring.slice(this.#first), ...this.#ring.slice(0, this.#first)].reverse();
  }

  offer(seconds: number, line: number, ordinal: number, writeBytes: number): void {
    const ring = this.#ring;
    const { direction } = this;
    if (ring.length < KEPT_MOMENTS) ring.push({ seconds, line, ordinal, writeBytes });
    else if (direction * seconds <= direction * ring[this.#first].seconds) return;
    else {
      // Reused, since a trace in order comes here on every line.
      const moment = ring[this.#first];
      moment.seconds = seconds;
      moment.line = line;
      moment.ordinal = ordinal;
      moment.writeBytes = writeBytes;
      this.#first = (this.#first + 1) % KEPT_MOMENTS;
    }
    for (let rank = ring.length - 1; rank > 0; rank--) {
      const at = (this.#first + rank) % KEPT_MOMENTS;
      const below = (this.#first + rank - 1) % KEPT_MOMENTS;
      if (direction * ring[below].seconds <= direction * seconds) return;
      [ring[at], ring[below]] = [ring[below], ring[at]];
    }
  }
}
