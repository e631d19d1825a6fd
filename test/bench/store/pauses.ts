import { figure, inProcess, inScratch, median, printTable, verdict } from '../harness.ts';

const SCRIPT = new URL('pauses-trial.ts', import.meta.url);
const BOUNDS = {
  Loading: 100,
  'The first range read': 100,
  'Overwriting, with collection and checkpoints': 100,
  'Clearing everything': 100,
  'Open, put and close, as a multiple of classic-level': 5,
  '300 open at once, MiB resident': 150,
};

export async function run(roundCount = '3') {
  const titles = {
    holds: 'The longest hold on the event loop with 2 million keys, ms',
    small: 'Small stores',
  };
  for (const [step, title] of Object.entries(titles)) {
    const rounds = [];
    while (rounds.length < Number(roundCount))
      rounds.push(await inScratch((directory) => inProcess(SCRIPT, step, directory)));
    const rows = Object.keys(rounds[0]).map((name) => {
      const figures = rounds.map((round) => round[name]);
      const range = `${figure(Math.min(...figures))} to ${figure(Math.max(...figures))}`;
      return [name, figure(median(figures)), range, verdict(median(figures), '≤', BOUNDS[name])];
    });
    printTable(title, ['Case', 'Median', 'Range', 'Target'], rows);
  }
}
