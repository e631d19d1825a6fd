#!/usr/bin/env node
import { restrainHeap } from './heap.js';
import { EXIT_SIGNAL_BASE } from './output/failure.js';
import { followLauncher, needsRelaunch, relaunch } from './relaunch.js';
import { run } from './run.js';

/** Node has four I/O threads by default, too few to overlap the transfers of a wider array. */
process.env.UV_THREADPOOL_SIZE ??= '8';

const OFFLINE_COMMANDS = ['sort', 'permute', 'transpose', 'vector'];
/** These can run offline operations too. */
const WEBASSEMBLY_COMMANDS = [...OFFLINE_COMMANDS, 'jobs', 'torture'];

function start(argv: readonly string[]): Promise<number> {
  if (WEBASSEMBLY_COMMANDS.includes(argv[0]) && needsRelaunch()) return relaunch();
  followLauncher();
  if (OFFLINE_COMMANDS.includes(argv[0])) restrainHeap();
  return run(argv, process);
}

void start(process.argv.slice(2)).then((code) => {
  process.exitCode = code;
  // A shell stops a loop or a script only if its command dies by the signal.
  if (code > EXIT_SIGNAL_BASE) process.kill(process.pid, code - EXIT_SIGNAL_BASE);
});
