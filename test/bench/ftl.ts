import { existsSync } from 'node:fs';
import { nandPart } from 'wearwell/devices';
import { simulate, WORKLOAD_NAMES } from 'wearwell/ftl';
import { printTable, verdict, wearwellJson } from './harness.ts';

const POLICIES = ['lifetime', 'hot-cold', 'greedy', 'cost-benefit'];
const TARGETS = { uniform: 2.76, '80-20': 2.07, '90-10': 1.56, zipf: 1.8 };
const TRACE_PARTS = [
  ['default', '1G'],
  ['default', '1G', 0.5],
  ['default', '1G', 0.85],
  ['default', '2G', 0.7],
  ['default', '256M', 0.8],
  ['slc', '1G', 0.8],
  ['mlc', '1G'],
  ['mlc', '2G', 0.8],
  ['tlc', '2G', 0.8],
];

/** `trace` is a block trace on which to compare the default policy with greedy. */
export function run(trace?: string) {
  const setup = { part: nandPart({ blockCount: 512 }), fill: 0.8, rounds: 30 };
  const rows = WORKLOAD_NAMES.map((workload) => {
    const figures = POLICIES.map(
      (policy) => simulate({ ...setup, workload, policy }).writeAmplification,
    );
    return [
      workload,
      ...figures.map((figure) => figure.toFixed(2)),
      verdict(figures[0], '≤', TARGETS[workload]),
    ];
  });
  printTable(
    'FTL write amplification, 512 blocks × 64 × 4 KiB, 80% live',
    ['Workload', ...POLICIES, 'Target'],
    rows,
  );
  if (trace && existsSync(trace)) compareOn(trace);
}

function compareOn(trace: string) {
  const rows = TRACE_PARTS.map(([preset, capacity, fill]) => {
    const flags = [
      '--nand',
      preset,
      '--capacity',
      capacity,
      ...(fill ? ['--fill', `${fill}`] : []),
    ];
    const [ours, greedy] = ['lifetime', 'greedy'].map(
      (policy) =>
        wearwellJson('replay', trace, ...flags, '--repeat', '5', '--policy', policy).erasures,
    );
    return [
      `${preset}, ${capacity}`,
      fill ?? 'empty',
      ours,
      greedy,
      (ours / greedy).toFixed(3),
      verdict(ours / greedy, '≤', 1.01),
    ];
  });
  printTable(
    'Erasures in five passes of the trace',
    ['Part', 'Fill', 'lifetime', 'greedy', 'Ratio', 'Target'],
    rows,
  );
}
