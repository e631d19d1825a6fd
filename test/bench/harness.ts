import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Bench } from 'tinybench';

/** Runs `work` in a folder that is then removed. Set TMPDIR to choose the disk. */
export async function inScratch<Result>(work: (directory: string) => Result | Promise<Result>) {
  const directory = mkdtempSync(join(tmpdir(), 'wearwell-bench-'));
  try {
    return await work(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Calls `step` with 0 to `steps` − 1, once each, and returns the seconds that all of them took. */
export async function secondsFor(steps: number, step: (index: number) => unknown) {
  const bench = new Bench({ iterations: steps, time: 0, warmup: false, throws: true });
  let index = 0;
  bench.add('step', () => step(index++), { async: true });
  const [{ result }] = await bench.run();
  if (result.state !== 'completed' || index !== steps)
    throw new Error('the case did not run whole');
  return result.totalTime / 1000;
}

/** Calls `step` over and over for this long, and returns the calls a second. */
export async function rateOver(seconds: number, step: () => unknown) {
  const bench = new Bench({ iterations: 1, time: 1000 * seconds, warmup: false, throws: true });
  bench.add('step', step, { async: true });
  const [{ result }] = await bench.run();
  if (result.state !== 'completed') throw new Error('the case did not run whole');
  return 1000 / result.latency.mean;
}

/** Runs a script in a process of its own, and returns the JSON on its last line of output. */
export function inProcess(script: URL, ...args: (string | number)[]) {
  const loader = script.pathname.endsWith('.ts') ? ['--import', 'tsx'] : [];
  const output = execFileSync(
    process.execPath,
    ['--expose-gc', ...loader, fileURLToPath(script), ...args.map(String)],
    { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
  );
  return JSON.parse(output.trim().split('\n').at(-1));
}

/** Runs the built command, and returns its JSON. */
export function wearwellJson(...args: string[]) {
  const command = fileURLToPath(new URL('../../dist/wearwell.cjs', import.meta.url));
  return JSON.parse(
    execFileSync(process.execPath, [command, ...args, '--json'], { encoding: 'utf8' }),
  );
}

/** Has the kernel forget the synced contents of a folder's files, through GNU dd. */
export function dropFromHostCache(directory: string) {
  for (const entry of readdirSync(directory, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const path = join(entry.parentPath, entry.name);
    execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
  }
}

export function median(figures: number[]) {
  return figures.toSorted((one, other) => one - other)[figures.length >> 1];
}

export function figure(value: number) {
  return value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(3);
}

/** The cell for a target: its bound, and whether the figure is within it. */
export function verdict(value: number, relation: '≥' | '≤', bound: number | undefined) {
  if (bound === undefined) return '';
  return `${relation} ${bound}: ${(relation === '≥' ? value >= bound : value <= bound) ? 'met' : 'MISSED'}`;
}

/** Prints Markdown. */
export function printTable(title: string, header: string[], rows: (string | number)[][]) {
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`);
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}
