import { figure, inProcess, median, printTable, verdict } from './harness.ts';

const NAMES = ['wearwell', 'classic-level'];
const TARGET = 1.2;

export function run() {
  const script = new URL('level-trial.ts', import.meta.url);
  const rounds = [0, 1, 2].map(() => NAMES.map((name) => inProcess(script, name)));
  const rows = Object.keys(rounds[0][0]).map((task) => {
    const [ours, theirs] = NAMES.map((_, at) => median(rounds.map((round) => round[at][task])));
    const target = verdict(ours / theirs, '≥', task === 'iterator' ? undefined : TARGET);
    return [task, figure(ours), figure(theirs), `${(ours / theirs).toFixed(2)}×`, target];
  });
  printTable('Entries a second, with values of 100 B', ['Call', ...NAMES, 'Ratio', 'Target'], rows);
}
