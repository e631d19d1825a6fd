import { figure, inProcess, median, printTable, verdict } from '../harness.ts';
import { CONTENDERS } from './contenders.ts';

const SETUPS = [
  { label: '100 B', valueBytes: 100, keyCount: 300_000, batchSize: 1000, putCount: 2000 },
  { label: '4 KiB', valueBytes: 4096, keyCount: 40_000, batchSize: 1000, putCount: 2000 },
  { label: '1 MiB', valueBytes: 2 ** 20, keyCount: 160, batchSize: 8, putCount: 24 },
];

/** For 100 B and 4 KiB values, as ratios to the best peer. */
const TARGETS = {
  'Batched fill': 1.2,
  'Batched overwrite': 1.2,
  'Batched overwrite, aged': 1.2,
  'Durable put': 0.9,
  'Durable put, aged': 0.9,
  'Durable put, sustained': 0.9,
  'Cached get': 1,
};

export function run(onlyValueBytes?: string, roundCount = '3') {
  const names = Object.keys(CONTENDERS);
  const script = new URL('speed-trial.ts', import.meta.url);
  for (const { label, valueBytes, keyCount, batchSize, putCount } of SETUPS) {
    if (onlyValueBytes && Number(onlyValueBytes) !== valueBytes) continue;
    // Taking turns spreads the machine's changes of pace over all the contenders.
    const rounds = Array.from({ length: Number(roundCount) }, () =>
      names.map((name) => inProcess(script, name, keyCount, valueBytes, batchSize, putCount)),
    );
    const rows = Object.keys(rounds[0][0]).map((task) => {
      const rates = names.map((_, at) => median(rounds.map((round) => round[at][task])));
      const ratio = rates[0] / Math.max(...rates.slice(1));
      const target = valueBytes <= 4096 ? TARGETS[task] : undefined;
      return [task, ...rates.map(figure), `${ratio.toFixed(2)}×`, verdict(ratio, '≥', target)];
    });
    printTable(
      `Operations a second: ${figure(keyCount)} values of ${label}, in batches of ${batchSize}`,
      ['Case', ...names, 'To best peer', 'Target'],
      rows,
    );
  }
}
