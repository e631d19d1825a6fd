import { figure, inProcess, inScratch, printTable, verdict } from '../harness.ts';

const KEY_COUNT = 1_000_000;
const script = new URL('scale-trial.js', import.meta.url);

export async function run() {
  const [crashed, clean] = await inScratch((directory) => {
    inProcess(script, 'fill', directory, KEY_COUNT);
    return [0, 1].map(() => inProcess(script, 'open', directory, KEY_COUNT));
  });
  const blob = await inScratch((directory) => inProcess(script, 'blob', directory, 2 ** 31));
  const row = (label: string, value: number, bound: number) => [
    label,
    figure(value),
    verdict(value, '≤', bound),
  ];
  printTable(
    'Opening and memory',
    ['Case', 'Measured', 'Target'],
    [
      row('Opening a million keys, seconds', clean.seconds, 1),
      row('The same without a clean close, seconds', crashed.seconds, 1),
      row('Memory per 16-byte key, bytes', Math.max(clean.bytesPerKey, crashed.bytesPerKey), 80),
      row('Peak resident memory, 2 GiB blob in and out, MB', blob.peakMegabytes, 150),
    ],
  );
}
