import { nandPart } from 'wearwell/devices';
import { POLICY_NAMES, simulate, WORKLOAD_NAMES } from 'wearwell/ftl';
import { printTable, verdict } from './harness.ts';

const TARGETS = { uniform: 3.0, '80-20': 2.3, '90-10': 1.75, zipf: 2.1 };
const THRESHOLD = 16;

export function run() {
  const setup = { part: nandPart({ blockCount: 512 }), fill: 0.8, rounds: 60 };
  const rows = WORKLOAD_NAMES.map((workload) => {
    const results = POLICY_NAMES.map((policy) =>
      simulate({ ...setup, workload, policy, wearThreshold: THRESHOLD }),
    );
    const unlevelled = simulate({ ...setup, workload, wearThreshold: Infinity });
    const spread = ({ wear }) => wear.max - wear.min;
    return [
      workload,
      ...results.map(({ writeAmplification }) => writeAmplification.toFixed(2)),
      verdict(results[0].writeAmplification, '≤', TARGETS[workload]),
      `${spread(results[0])} (${spread(unlevelled)})`,
      verdict(spread(results[0]), '≤', 2 * THRESHOLD),
    ];
  });
  printTable(
    'FTL write amplification, 512 blocks × 64 × 4 KiB, 80% live',
    ['Workload', ...POLICY_NAMES, 'Target', 'Spread (unlevelled)', 'Target'],
    rows,
  );
}
