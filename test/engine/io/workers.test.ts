import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { WearwellError } from '../../../devices/error.js';
import { WorkerThread } from '../../../engine/io/workers.js';
import { compiled } from '../../support/compiled.js';

function start(name) {
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const controller = new AbortController();
  const script = pathToFileURL(compiled(`test/support/${name}.ts`));
  const thread = new WorkerThread(script, counter, controller.signal);
  onTestFinished(() => thread.close());
  return { counter, controller, thread };
}

it('answers in order, passes failures on, and has stopped when an abort is reported', async () => {
  const { counter, controller, thread } = start('thread-service');
  expect(await Promise.all([thread.call('add', 2), thread.call('add', 3)])).toEqual([2, 5]);
  await expect(thread.call('refuse')).rejects.toMatchObject({ code: 'TOO_LARGE' });

  const spinning = thread.call('spin');
  while (Atomics.load(counter, 0) === 5) await setTimeout(1);
  controller.abort(new WearwellError('ABORTED', 'cancelled'));
  await expect(spinning).rejects.toMatchObject({ code: 'ABORTED' });
  const last = Atomics.load(counter, 0);
  await setTimeout(10);
  expect(Atomics.load(counter, 0)).toBe(last);
  await expect(thread.call('add', 1)).rejects.toMatchObject({ code: 'ABORTED' });
});

it('fails its calls if the thread cannot start', async () => {
  await expect(start('no-such-service').thread.call('add', 1)).rejects.toThrow('run a thread');
});
