// Projects how long a part would last if a trace's workload went on for ever.
import { type NandPart, rawCapacityBytes } from '../../../devices/nand/part.js';

export interface Lifetime {
  /** What the host can write before the blocks reach their rated cycles. */
  readonly writtenBytes: number;
  /** At the trace's own rate; null if it has no times. */
  readonly days: number | null;
  /** The run did not reach a steady state, in which collection costs more. */
  readonly isOptimistic: boolean;
  readonly assumptions: readonly string[];
}

interface Measurements {
  readonly writeAmplification: number;
  /** Infinite for a trace that takes no time. */
  readonly bytesPerSecond: number;
  readonly programmedBytes: number;
  readonly isPreconditioned: boolean;
}

const SECONDS_PER_DAY = 86_400;
/** A blank part needs no collection until it first fills, so early writes lower the mean. */
const CAPACITIES_TO_SETTLE = 4;

export function projectLifetime(part: NandPart, measured: Measurements): Lifetime {
  const { writeAmplification, bytesPerSecond, programmedBytes, isPreconditioned } = measured;
  const capacityBytes = rawCapacityBytes(part);
  const writtenBytes = Math.round((part.ratedCycles * capacityBytes) / writeAmplification);
  const hasRate = Number.isFinite(bytesPerSecond);
  const capacities = programmedBytes / capacityBytes;
  const isOptimistic = !isPreconditioned && capacities < CAPACITIES_TO_SETTLE;
  const warning =
    capacities < 1 ? 'the trace never filled the part' : 'the trace barely filled the part';
  return {
    writtenBytes,
    days: hasRate ? writtenBytes / bytesPerSecond / SECONDS_PER_DAY : null,
    isOptimistic,
    assumptions: [
      `every block lasts its rated ${part.ratedCycles} cycles, and levelling wears them evenly`,
      'write amplification stays as measured, with no write cache and no checkpoints',
      hasRate
        ? "the writes of all the trace's devices go on at its mean rate, day and night"
        : 'the trace spans no time, so there is no rate from which to count days',
      ...(isPreconditioned ? [] : ['the part holds nothing but what the trace writes']),
      ...(isOptimistic ? [`${warning}, so the projection is optimistic`] : []),
    ],
  };
}
