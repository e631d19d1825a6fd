// Under `ulimit -v`, WebAssembly needs a flag that Node takes only at its start. The command then
// runs again in a child process that has the flag, and the first process only passes on signals.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { addressSpaceLimit, NO_GUARD_REGIONS, usesGuardRegions } from '../engine/internal.js';
import { EXIT_FAILURE, EXIT_SIGNAL_BASE } from './output/failure.js';
import { interruptOnce, SIGNALS } from './work/signals.js';

/** Room for several WebAssembly memories with their guard regions. */
const AMPLE_BYTES = 64 * 2 ** 30;
/** Set in the child's environment. */
const RELAUNCHED = 'WEARWELL_RELAUNCHED';

export function needsRelaunch(): boolean {
  return addressSpaceLimit() < AMPLE_BYTES && usesGuardRegions();
}

/** Resolves to the child's exit code. */
export function relaunch(): Promise<number> {
  const argv = [NO_GUARD_REGIONS, ...process.execArgv, ...process.argv.slice(1)];
  const child = spawn(process.execPath, argv, {
    stdio: [...descriptorsFor(argv), 'ipc'],
    // By default glibc reserves 64 MiB for each thread that allocates.
    env: { MALLOC_ARENA_MAX: '1', ...process.env, [RELAUNCHED]: '1' },
  });
  let isStopping = false;
  // Ctrl-C reaches both processes, and a second signal would end the child before it has cleaned
  // up. So the first goes as a message, which a child that is already stopping ignores.
  function passOn(signal: NodeJS.Signals): void {
    if (isStopping) child.kill(signal);
    else child.send(signal, () => {});
    isStopping = true;
  }
  for (const signal of SIGNALS) process.on(signal, passOn);
  return new Promise<number>((done) => {
    child.on('exit', (code, signal) =>
      done(signal ? EXIT_SIGNAL_BASE + constants.signals[signal] : (code ?? EXIT_FAILURE)),
    );
    child.on('error', ({ message }) => {
      process.stderr.write(`wearwell: cannot restart under ulimit -v: ${message}\n`);
      done(EXIT_FAILURE);
    });
  }).finally(() => SIGNALS.forEach((signal) => process.off(signal, passOn)));
}

/** In the child, stops the command when the first process is told to stop, or is killed. */
export function followLauncher(): void {
  if (process.env[RELAUNCHED] === undefined) return;
  process.on('message', (message) =>
    interruptOnce(SIGNALS.find((signal) => signal === message) ?? 'SIGTERM'),
  );
  process.on('disconnect', () => interruptOnce('SIGTERM'));
  process.channel?.unref();
}

/** The standard streams, and any descriptor that an argument such as `/dev/fd/63` names. */
function descriptorsFor(argv: readonly string[]): (number | 'ignore')[] {
  const named = argv
    .map((word) => /\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(word))
    .flatMap((match) => (match && existsSync(match[0]) ? [Number(match[1])] : []));
  const kept = [0, 1, 2, ...named];
  return Array.from({ length: Math.max(...kept) + 1 }, (_, descriptor) =>
    kept.includes(descriptor) ? descriptor : 'ignore',
  );
}
