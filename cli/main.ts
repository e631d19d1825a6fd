#!/usr/bin/env node
// The `wearwell` executable: prepares the process, then hands the command line to run.ts.
import { restrainHeap } from './heap.js';
import { EXIT_SIGNAL_BASE } from './output/failure.js';

/** Node has four I/O threads by default, too few to overlap the transfers of a wider array. */
process.env.UV_THREADPOOL_SIZE ??= '8';

const OFFLINE_COMMANDS = ['sort', 'permute', 'transpose', 'vector'];
/** These can run offline operations too. */
const WEBASSEMBLY_COMMANDS = [...OFFLINE_COMMANDS, 'jobs', 'torture'];

async function start(argv: readonly string[]): Promise<number> {
  if (OFFLINE_COMMANDS.includes(argv[0])) restrainHeap();
  // The engine is loaded only now, since loading it would already let the heap grow.
  const { followLauncher, needsRelaunch, relaunch } = await import('./relaunch.js');
  const { run } = await import('./run.js');
  if (WEBASSEMBLY_COMMANDS.includes(argv[0]) && needsRelaunch()) return relaunch();
  followLauncher();
  return run(argv, process);
}

void start(process.argv.slice(2)).then((code) => {
  process.exitCode = code;
  // A shell stops a loop or a script only if its command dies by the signal.
  if (code > EXIT_SIGNAL_BASE) process.kill(process.pid, code - EXIT_SIGNAL_BASE);
});
