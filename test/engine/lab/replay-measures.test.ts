import { expect, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { Folding } from '../../../engine/lab/replay/folding.js';
import { LatencyHistogram } from '../../../engine/lab/replay/latency.js';
import { AmplificationSeries } from '../../../engine/lab/replay/series.js';

test('folding numbers pages as a map would, and wraps round only when full', () => {
  const [folding, model, random] = [new Folding(500), new Map(), new Random(1)];
  let shared = 0;
  for (let write = 0; write < 5000; write++) {
    const [device, page] = [random.below(3), random.below(4) * 2 ** 31 + random.below(50)];
    const key = `${device} ${page}`;
    if (!model.has(key) && model.size < 500) model.set(key, model.size);
    const logical = folding.place(device, page);
    if (model.has(key)) expect(logical).toBe(model.get(key));
    else shared += Number(logical >= 0 && logical < 500);
  }
  expect(folding.summary).toMatchObject({ pagesTaken: 500, sharedWrites: shared });
  const found = new Set();
  folding.eachWithin(1, 0, 2 ** 40, (logical) => found.add(logical));
  const owned = [...model].filter(([key]) => key.startsWith('1 ')).map(([, logical]) => logical);
  expect(found).toEqual(new Set(owned));
});

test('percentiles are within 1% above those of the sorted latencies', () => {
  const [histogram, random] = [new LatencyHistogram(), new Random(2)];
  const latencies = Float64Array.from({ length: 10_000 }, () => 10 ** (1 + 6 * random.fraction()));
  for (const micros of latencies) histogram.add(micros);
  latencies.sort();
  const ranks = { p50Micros: 5000, p99Micros: 9900, p999Micros: 9990, maxMicros: 10_000 };
  for (const [name, rank] of Object.entries(ranks)) {
    const ratio = histogram.percentiles()[name] / latencies[rank - 1];
    expect(ratio).toBeGreaterThanOrEqual(1);
    expect(ratio).toBeLessThan(1.01);
  }
});

test('the series stays short and evenly spaced', () => {
  const series = new AmplificationSeries(1);
  for (let written = 1; written <= 100_000; written++) series.note(written, 2 * written);
  expect(series.samples).toEqual(
    Array.from({ length: 195 }, (_, at) => [512 * (at + 1), 1024 * (at + 1)]),
  );
});
