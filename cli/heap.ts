import { setFlagsFromString } from 'node:v8';

/**
 * Keeps V8's garbage from breaking a command's memory budget. Left alone over a long run, the young
 * generation grows by 32 MB, and the old one to several times what is live. Only the command does
 * this: the library never changes the flags of a program that embeds it.
 */
export function restrainHeap(): void {
  setHeapFlags();
  // Starting a thread resets the first flag.
  process.on('worker', (worker) => worker.once('online', setHeapFlags));
}

function setHeapFlags(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=10');
}
