import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { figure, inScratch, median, printTable, verdict } from '../harness.ts';
import { TURNS } from './cases.ts';
import { CONTENDERS } from './contenders.ts';

// The cases of each setup, in the order in which they run, with their targets as ratios to the best peer.
const RECORD_CASES = {
  'Durable put, new store': 1.1,
  'Batched fill': 2,
  age: undefined,
  'Batched overwrite': 2,
  'Durable put': 1.1,
  'Durable put, 64 at once': 1.5,
  warm: undefined,
  'Cached get': 1.8,
  'Ordered scan': 0.7,
  uncache: undefined,
  'Uncached get': 0.7,
  'Get from the disk': 0.7,
};
const BLOB_CASES = {
  'Batched fill': 0.9,
  age: undefined,
  'Batched overwrite': 0.9,
  'Durable put': 0.9,
  warm: undefined,
  'Cached get': 0.9,
  'Ordered scan': 0.9,
};
const YCSB_CASES = {
  'Batched fill': undefined,
  age: undefined,
  warm: undefined,
  'YCSB A': 1.3,
  'YCSB B': 1.3,
  'YCSB F': 1.3,
  'YCSB A, one client': 1.1,
  'YCSB B, one client': 1.1,
  'YCSB F, one client': 1.1,
};

/**
 * `putCount` and `getCount` are the single durable puts, and the gets, of one turn. Except in
 * `first`, the data is about three times LevelDB's write buffer, so that it has to compact.
 */
const SETUPS = {
  first: { valueBytes: 4096, keyCount: 12_000, batchSize: 100, cases: { 'Batched fill': 1.3 } },
  '100B': {
    valueBytes: 100,
    keyCount: 1_600_000,
    batchSize: 1000,
    putCount: 1000,
    getCount: 30_000,
    cases: RECORD_CASES,
  },
  json: {
    valueBytes: 300,
    kind: 'json',
    keyCount: 600_000,
    batchSize: 1000,
    putCount: 1000,
    getCount: 30_000,
    cases: RECORD_CASES,
  },
  '4KiB': {
    valueBytes: 4096,
    keyCount: 50_000,
    batchSize: 1000,
    putCount: 1000,
    getCount: 20_000,
    cases: RECORD_CASES,
  },
  '1MiB': {
    valueBytes: 2 ** 20,
    keyCount: 160,
    batchSize: 8,
    putCount: 16,
    getCount: 160,
    cases: BLOB_CASES,
  },
  ycsb: {
    valueBytes: 1000,
    keyCount: 200_000,
    batchSize: 1000,
    putCount: 400,
    getCount: 10_000,
    cases: YCSB_CASES,
  },
};

export async function run(onlySetup = 'all', roundCount = '3', ...onlyPeers: string[]) {
  const names = onlyPeers.length > 0 ? ['wearwell', ...onlyPeers] : Object.keys(CONTENDERS);
  for (const label of onlySetup === 'all' ? Object.keys(SETUPS) : [onlySetup]) {
    const setup = SETUPS[label];
    if (!setup) throw new Error(`choose a setup from all, ${Object.keys(SETUPS).join(', ')}`);
    const rounds = [];
    while (rounds.length < Number(roundCount)) {
      rounds.push(await inScratch((directory) => round(names, setup, directory)));
    }
    const rows = Object.keys(rounds[0]).map((task) => {
      const rates = names.map((_, at) => median(rounds.map((rates) => rates[task][at])));
      const ratio = median(rounds.map(({ [task]: [own, ...peers] }) => own / Math.max(...peers)));
      const target = verdict(ratio, '≥', setup.cases[task]);
      return [task, ...rates.map(figure), `${ratio.toFixed(2)}×`, target];
    });
    printTable(
      `Operations a second: ${figure(setup.keyCount)} ${setup.kind ?? 'random'} values of ${figure(setup.valueBytes)} B, in batches of ${setup.batchSize}`,
      ['Case', ...names, 'To best peer', 'Target'],
      rows,
    );
  }
}

/** Each case's operations a second, by contender. */
async function round(names: string[], setup, directory: string) {
  const trials = [];
  const rates = {};
  try {
    for (const name of names) trials.push(await startTrial(name, setup, directory));
    for (const task of Object.keys(setup.cases)) {
      const totals = trials.map(() => ({ operations: 0, seconds: 0 }));
      for (let turn = 0; turn < TURNS; turn++) {
        for (const [at, trial] of trials.entries()) {
          const { operations = 0, seconds = 0 } = await trial.take(task, turn);
          totals[at].operations += operations;
          totals[at].seconds += seconds;
        }
      }
      if (totals[0].seconds > 0) rates[task] = totals.map((sum) => sum.operations / sum.seconds);
    }
  } finally {
    for (const trial of trials) await trial.end();
  }
  return rates;
}

/** Between its turns a trial is stopped, so its background work is done in its own time alone. */
async function startTrial(name: string, setup, directory: string) {
  const args = [name, mkdtempSync(join(directory, 'trial-')), JSON.stringify(setup)];
  const child = fork(new URL('speed-trial.ts', import.meta.url), args);
  const exited = once(child, 'exit');
  async function reply() {
    const [message] = await Promise.race([once(child, 'message'), exited]);
    if (!child.kill('SIGSTOP')) throw new Error(`the trial of ${name} failed`);
    return message;
  }
  await reply();
  return {
    take(task: string, turn: number) {
      child.kill('SIGCONT');
      child.send({ task, turn });
      return reply();
    },
    end() {
      if (child.kill('SIGCONT')) child.disconnect();
      return exited;
    },
  };
}
