/**
 * A short history of the bytes written to a store, which shows its write amplification over time.
 */

/** Lifetime totals at one moment: bytes written by users, and bytes handed to the host. */
export type WriteSample = readonly [userBytes: number, hostBytes: number];

/** Every checkpoint saves them all, so they must stay a small part of one SQLite page. */
export const MAX_WRITE_SAMPLES = 24;

/** Appends `sample` if users have written since the last, and thins to keep the spacing even. */
export function withSample(
  history: readonly WriteSample[],
  sample: WriteSample,
): readonly WriteSample[] {
  if (sample[0] <= (history.at(-1)?.[0] ?? 0)) return history;
  const samples = [...history, sample];
  if (samples.length <= MAX_WRITE_SAMPLES) return samples;
  const gapsLeft = history.map((_, at) => samples[at + 1][0] - (samples[at - 1]?.[0] ?? 0));
  return samples.toSpliced(gapsLeft.indexOf(Math.min(...gapsLeft)), 1);
}
