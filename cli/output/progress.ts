import type { JobProgress } from '../../engine/index.js';
import { formatBytes } from './format.js';
import type { Io } from './output.js';

/** Work with phases counts from the start again in each. */
export type OnProgress = (done: number, total: number, phase?: string) => void;

/** What `done` and `total` count. */
export type Unit = 'bytes' | 'keys' | 'pages' | 'blocks' | 'blobs' | 'items' | 'rounds' | 'crashes';

export interface Activity {
  readonly label: string;
  /** By default, that of the phase. */
  readonly unit?: Unit;
}

/** A phase that counts in its own steps, such as batches, is not listed and shows no rate. */
const UNIT_OF_PHASE: readonly (readonly [RegExp, Unit])[] = [
  [/^(sorting|merg|distribut|checking|pass )/, 'bytes'],
  [/^(collecting|erasing|catching up|refreshing)/, 'blocks'],
  [/^reading/, 'pages'],
  [/^moving/, 'blobs'],
  [/^(counting|planning|scattering)/, 'items'],
];

/** A rate measured over less time than this is mostly noise. */
const SETTLING_MS = 500;
const BAR_COLUMNS = 20;

/** Puts into words the pace of the present phase: "merging, 80.0 MiB/s, 12s left". */
export class Pace {
  readonly #unit: Unit | undefined;
  #start: { phase: string; done: number; atMs: number } | undefined;
  #lastDone = 0;

  constructor(unit?: Unit) {
    this.#unit = unit;
  }

  describe({ phase, done, total }: JobProgress, nowMs: number): string {
    // Counts and units start afresh with each phase, and when a phase is repeated.
    if (this.#start?.phase !== phase || done < this.#lastDone) {
      this.#start = { phase, done, atMs: nowMs };
    }
    this.#lastDone = done;
    const elapsedMs = nowMs - this.#start.atMs;
    const perSecond = (1000 * (done - this.#start.done)) / elapsedMs;
    const words = phase ? [phase] : [];
    if (elapsedMs >= SETTLING_MS && perSecond > 0) {
      const unit = this.#unit ?? UNIT_OF_PHASE.find(([name]) => name.test(phase))?.[1];
      if (unit) words.push(formatRate(perSecond, unit));
      // The total of a pipe is only what has come so far.
      if (done < total) words.push(`${formatSeconds((total - done) / perSecond)} left`);
    }
    return words.join(', ');
  }
}

function formatRate(perSecond: number, unit: Unit): string {
  if (unit === 'bytes') return `${formatBytes(Math.round(perSecond))}/s`;
  return `${perSecond < 10 ? Number(perSecond.toPrecision(2)) : Math.round(perSecond)} ${unit}/s`;
}

function formatSeconds(exact: number): string {
  const seconds = Math.ceil(exact);
  const minutes = Math.floor(seconds / 60);
  if (minutes === 0) return `${seconds}s`;
  if (minutes < 60) return `${minutes}m ${seconds % 60}s`;
  return `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

/** Shows a bar while `work` runs, if standard error is a terminal, and then removes it. */
export async function withProgress<Result>(
  { stderr }: Io,
  { label, unit }: Activity,
  work: (onProgress: OnProgress) => Result | Promise<Result>,
): Promise<Result> {
  if (!stderr.isTTY) return work(() => {});
  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    stream: stderr,
    format: `${label} [{bar}] {percentage}% {pace}`,
    barsize: BAR_COLUMNS,
    clearOnComplete: true,
    // Otherwise the bar switches wrapping off, and an interrupt would leave the terminal so.
    linewrap: true,
  });
  const pace = new Pace(unit);
  bar.start(1, 0, { pace: '' });
  try {
    return await work((done, total, phase = '') =>
      bar.update(total === 0 ? 1 : done / total, {
        pace: pace.describe({ phase, done, total }, performance.now()),
      }),
    );
  } finally {
    bar.stop();
  }
}
