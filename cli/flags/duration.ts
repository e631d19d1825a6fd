import { InvalidArgumentError, Option } from 'commander';

const MILLIS_BY_UNIT = new Map([
  ['ms', 1],
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
  ['w', 604_800_000],
]);
const TERM = /(\d+(?:\.\d+)?)(ms|[smhdw])/g;

/** The milliseconds in text such as `90s`, `1.5h` or `1h30m`. A bare number could mean either unit. */
export function duration(text: string): number {
  if (text === '' || text.replace(TERM, '') !== '') {
    throw new InvalidArgumentError(
      'Give a number with a unit (ms, s, m, h, d or w), such as 90s or 7d.',
    );
  }
  let millis = 0;
  for (const [, count, unit] of text.matchAll(TERM))
    millis += Number(count) * (MILLIS_BY_UNIT.get(unit) ?? 0);
  if (millis < 1) throw new InvalidArgumentError('Give a duration of at least 1ms.');
  return Math.round(millis);
}

export function ttlOption(): Option {
  return new Option(
    '--ttl <duration>',
    'expire after this long, such as 90s, 5m, 12h or 7d',
  ).argParser(duration);
}
