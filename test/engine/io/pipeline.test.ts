import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { indicesBelow, runPipeline } from '../../../engine/io/pipeline.js';

/** Stages that log their starts, and a `|` each time that none is left running. */
function loggingStages(failing = '') {
  const seen = { log: '', running: 0 };
  const stage = (letter: string) => async (item: number) => {
    seen.log += `${letter}${item}`;
    if (`${letter}${item}` === failing) throw new Error(failing);
    seen.running++;
    await nextTurn();
    if (--seen.running === 0) seen.log += '|';
  };
  return { seen, read: stage('r'), compute: stage('c'), write: stage('w') };
}

describe('runPipeline', () => {
  const { signal } = new AbortController();

  it.each([
    [0, {}, ''],
    [1, {}, 'r0|c0|w0|'],
    [4, {}, 'r0|r1c0|w0r2c1|w1r3c2|w2c3|w3|'],
    [3, { compute: undefined }, 'r0|w0r1|w1r2|w2|'],
    [3, { write: undefined }, 'r0|r1c0|r2c1|c2|'],
  ])('overlaps the stages of %i items, given %o', async (count, omitted, expected) => {
    const { seen, ...stages } = loggingStages();
    const finished: number[] = [];
    const onFinished = (done: number) => void finished.push(done);
    await runPipeline(indicesBelow(count), { ...stages, ...omitted, onFinished }, signal);
    expect(seen.log).toBe(expected);
    expect(finished).toEqual(Array.from({ length: count }, (_, index) => index + 1));
  });

  it('lets the round end after a failure, and starts no other', async () => {
    const { seen, ...stages } = loggingStages('r2');
    await expect(runPipeline(indicesBelow(9), stages, signal)).rejects.toThrow('r2');
    expect(seen).toEqual({ log: 'r0|r1c0|w0r2c1|', running: 0 });
  });

  it('starts no round after an abort', async () => {
    const { seen, ...stages } = loggingStages();
    const controller = new AbortController();
    const onFinished = () => controller.abort(new Error('stop'));
    const work = runPipeline(indicesBelow(9), { ...stages, onFinished }, controller.signal);
    await expect(work).rejects.toThrow('stop');
    expect(seen.log).toBe('r0|r1c0|w0r2c1|');
  });
});
