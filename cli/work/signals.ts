// Lets long work clean up after Ctrl-C or another signal before the process ends.
import { Interrupted } from '../output/failure.js';

export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

let hasBeenInterrupted = false;

/** For a signal passed on by another process. If it came here directly too, it counts only once. */
export function interruptOnce(signal: NodeJS.Signals): void {
  if (!hasBeenInterrupted) process.kill(process.pid, signal);
}

/**
 * A first signal asks `work` to stop, and once it has cleaned up this throws `Interrupted`. A second
 * ends the process at once, as a crash would.
 */
export async function interruptible<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  let received: NodeJS.Signals | undefined;
  const stopListening = (): void => SIGNALS.forEach((name) => process.off(name, interrupt));
  function interrupt(name: NodeJS.Signals): void {
    stopListening();
    hasBeenInterrupted = true;
    controller.abort((received = name));
  }
  for (const name of SIGNALS) process.on(name, interrupt);
  const result = await work(controller.signal)
    .catch((error: unknown) => {
      throw received ? new Interrupted(received) : error;
    })
    .finally(stopListening);
  if (received) throw new Interrupted(received);
  return result;
}
