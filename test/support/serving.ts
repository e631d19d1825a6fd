import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Starts `wearwell serve` in a process of its own, and waits until it has printed its URI. */
export async function startServing(args: string[], main = ['--import', 'tsx', 'cli/main.ts']) {
  const child = spawn(process.execPath, [...main, 'serve', ...args]);
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const closed = once(child, 'close');
  const [line] = await Promise.race([once(child.stdout, 'data'), closed]);
  if (!Buffer.isBuffer(line)) throw new Error(`the server did not start: ${stderr}`);
  async function stop(signal: NodeJS.Signals) {
    child.kill(signal);
    const [code] = await closed;
    return { code, stderr };
  }
  return { uri: `${line}`.trim(), stop };
}
