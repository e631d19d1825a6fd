import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WearwellError } from '../../../devices/error.js';
import { RECORDS_KEPT } from '../../../engine/jobs/history.js';
import { MAX_QUEUED_JOBS, Runner } from '../../../engine/jobs/runner.js';
import { countingStore } from '../../support/counting-job.js';
import { CrashingHost } from '../../support/crashing-host.js';
import { codeOf, replayable } from '../../support/failures.js';
import { folderState, tempFolder } from '../../support/folders.js';

function opened(folder = tempFolder(), options = {}, host = undefined) {
  const parts = countingStore(folder, options, host);
  onTestFinished(() => parts.store.close().catch(() => {}));
  return { ...parts, folder, jobs: parts.store.jobs };
}

/** A runner beside the store's, which keeps its own to itself. */
function backgroundRunner(host = undefined) {
  const { core, kinds, log } = opened(tempFolder(), {}, host);
  return { log, runner: new Runner(core, kinds) };
}

const count = (to, more = {}) => ({ type: 'count', to, ...more });
const ENDLESS = count(1e9);
const statesOf = (jobs) => jobs.list().map(({ state }) => state);
const until = async (holds) => {
  while (!holds()) await nextTurn();
};

describe('running', () => {
  test('a result is flat, and its record outlives the store', async () => {
    const { store, jobs, folder } = opened();
    const seen = [];
    const result = await jobs.run(count(3), { onProgress: ({ done }) => seen.push(done) });
    expect(result).toEqual({ id: 1, type: 'count', dryRun: false, from: 0 });
    expect(seen).toEqual([1, 2, 3]);
    const [record] = jobs.list();
    expect(record).toMatchObject({
      id: 1,
      spec: count(3),
      state: 'done',
      background: false,
      progress: { phase: 'counting', done: 3, total: 3 },
      result: { from: 0 },
    });
    const times = [record.queuedAt, record.startedAt, record.endedAt].map(Date.parse);
    expect(times[0] <= times[1] && times[1] <= times[2]).toBe(true);
    await store.close();
    const again = opened(folder).jobs;
    expect(again.list()).toEqual([record]);
    expect((await again.run(count(0))).id).toBe(2);
  });

  test('jobs run one at a time, in order, and are listed at once', async () => {
    const { jobs, log } = opened();
    const runs = [3, 1, 2].map((to) => jobs.run(count(to)));
    expect(statesOf(jobs)).toEqual(['queued', 'queued', 'queued']);
    await until(() => log.length > 0);
    expect(statesOf(jobs)).toEqual(['running', 'queued', 'queued']);
    await Promise.all(runs);
    expect(log).toEqual(['1:1', '1:2', '1:3', '2:1', '3:1', '3:2']);
  });

  test('the queue is bounded', async () => {
    const { store, jobs } = opened();
    const runs = Array.from({ length: MAX_QUEUED_JOBS }, () => codeOf(() => jobs.run(ENDLESS)));
    expect(await codeOf(() => jobs.run(ENDLESS))).toBe('FULL');
    await store.close();
    expect(new Set(await Promise.all(runs))).toEqual(new Set(['CLOSED']));
  });

  test.each([
    [undefined],
    [{ type: 'constructor' }],
    [count('3')],
    [count(NaN)],
    [count(1n)],
    [count(1, { typo: 1 })],
    [count(1, { dryRun: 'yes' })],
    [count(1), { signal: {} }],
    [count(1), { onProgress: 1 }],
    [count(1), { onprogress() {} }],
  ])('%o with %o is refused and leaves no record', async (spec, options) => {
    const { jobs } = opened();
    expect(await codeOf(() => jobs.run(spec, options))).toBe('INVALID_ARGUMENT');
    expect(jobs.list()).toEqual([]);
  });

  test('a dry run changes nothing, and is all that a read-only store runs', async () => {
    const { store, folder } = opened();
    await store.close();
    const before = folderState(folder);
    const { jobs } = opened(folder, { readOnly: true });
    expect(await jobs.run(count(2, { dryRun: true }))).toMatchObject({ id: 0, dryRun: true });
    expect(await codeOf(() => jobs.run(count(2)))).toBe('READ_ONLY');
    expect(jobs.list()).toEqual([]);
    expect(folderState(folder)).toEqual(before);
  });

  test('callers share no object with a record', async () => {
    const { jobs } = opened();
    const spec = count(1);
    const run = jobs.run(spec);
    spec.to = 5;
    await run;
    jobs.list()[0].spec.to = 7;
    expect(jobs.list()[0]).toMatchObject({ spec: count(1), progress: { total: 1 } });
  });
});

describe('stopping and resuming', () => {
  test('a signal cancels, and resuming goes on from what was saved', async () => {
    const { jobs, log } = opened();
    const controller = new AbortController();
    const onProgress = ({ done }) => done === 2 && controller.abort();
    const options = { signal: controller.signal, onProgress };
    expect(await codeOf(() => jobs.run(count(4), options))).toBe('ABORTED');
    expect(await codeOf(() => jobs.run(count(4), options))).toBe('ABORTED');
    expect(statesOf(jobs)).toEqual(['cancelled']);
    expect(jobs.list()[0]).not.toHaveProperty('saved');
    expect(await jobs.resume(1)).toMatchObject({ id: 1, from: 2 });
    expect(log).toEqual(['1:1', '1:2', '1:3', '1:4']);
    expect(jobs.list()[0].error).toBeUndefined();
  });

  test('cancelling a queued job neither waits for those ahead nor lets others past', async () => {
    const { jobs, log } = opened();
    const runs = [ENDLESS, count(1), count(1)].map((spec) => codeOf(() => jobs.run(spec)));
    await until(() => log.length > 0);
    await jobs.cancel(2);
    await until(() => log.length > 5);
    expect(statesOf(jobs)).toEqual(['running', 'cancelled', 'queued']);
    await jobs.cancel(1);
    expect(statesOf(jobs)[0]).toBe('cancelled');
    expect(await Promise.all(runs)).toEqual(['ABORTED', 'ABORTED', undefined]);
  });

  test('a failure is recorded, stops no other job, and can be resumed', async () => {
    const { jobs } = opened();
    const failing = codeOf(() => jobs.run(count(3, { failAt: 2 })));
    await jobs.run(count(1));
    expect(await failing).toBe('IO');
    expect(jobs.list()[0]).toMatchObject({ state: 'failed', error: { code: 'IO' } });
    expect(await jobs.resume(1)).toMatchObject({ from: 2 });
  });

  const mistake = new Error('a mistake');
  const throwing = () => {
    throw mistake;
  };
  test.each([throwing, async () => throwing()])('a failing onProgress cancels', async (fail) => {
    const { jobs } = opened();
    const error = await jobs.run(count(5), { onProgress: fail }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(WearwellError);
    expect(error).toMatchObject({ code: 'ABORTED', cause: mistake });
    expect(await jobs.resume(1)).toMatchObject({ from: 1 });
  });

  test('closing interrupts, and waits for the job to stop', async () => {
    const { store, jobs, log, folder } = opened();
    const runs = [count(50), count(1)].map((spec) => codeOf(() => jobs.run(spec)));
    await until(() => log.length >= 2);
    const closing = store.close();
    expect(await codeOf(() => jobs.list())).toBe('CLOSED');
    expect(await codeOf(() => jobs.run(count(1)))).toBe('CLOSED');
    await closing;
    expect(await Promise.all(runs)).toEqual(['CLOSED', 'CLOSED']);
    const again = opened(folder).jobs;
    expect(statesOf(again)).toEqual(['interrupted', 'interrupted']);
    expect(await again.resume(1)).toMatchObject({ from: log.length });
  });

  test('cancelling a stopped job frees its scratch space, once', async () => {
    const first = opened();
    const run = codeOf(() => first.jobs.run(count(9)));
    await until(() => first.log.length > 0);
    await Promise.all([first.store.close(), run]);
    const { jobs, discarded } = opened(first.folder);
    await Promise.all([jobs.cancel(1), jobs.cancel(1)]);
    expect(discarded).toEqual([first.log.length]);
    expect(statesOf(jobs)).toEqual(['cancelled']);
    expect(await jobs.resume(1)).toMatchObject({ from: 0 });
  });

  test('only a job that has stopped early can be resumed', async () => {
    const { jobs } = opened();
    const run = jobs.run(count(2));
    expect(await codeOf(() => jobs.resume(1))).toBe('INVALID_ARGUMENT');
    await run;
    await jobs.cancel(1);
    expect(statesOf(jobs)).toEqual(['done']);
    for (const [id, code] of [
      [1, 'INVALID_ARGUMENT'],
      ['1', 'INVALID_ARGUMENT'],
      [2, 'NOT_FOUND'],
    ]) {
      expect(await codeOf(() => jobs.resume(id))).toBe(code);
    }
    expect(await codeOf(() => jobs.cancel(2))).toBe('NOT_FOUND');
  });
});

describe('records', () => {
  test('after a cut at any operation, a job resumes from no earlier than its last save', async () => {
    for (let cut = 1, isOver = false; !isOver; cut++) {
      await replayable(`cut ${cut}`, async () => {
        const options = { cutAt: undefined };
        const host = new CrashingHost(options);
        const { store, jobs, log, folder } = opened(tempFolder(), {}, host);
        options.cutAt = host.operations + cut;
        isOver = (await codeOf(() => jobs.run(count(3)))) === undefined;
        host.cutPower();
        await store.close().catch(() => {});
        const again = opened(folder).jobs;
        const [state] = statesOf(again);
        if (isOver) expect(state).toBe('done');
        else if (state === undefined) expect(log).toEqual([]);
        else if (state === 'done') expect(log).toHaveLength(3);
        else {
          expect(state).toBe('interrupted');
          expect([0, 1]).toContain((await again.resume(1)).from - log.length);
        }
      });
    }
  });

  test('a failure of the catalog fails the job and stops all writing', async () => {
    const host = new CrashingHost();
    const { store, jobs } = opened(tempFolder(), {}, host);
    const onProgress = () => host.failNext('transact');
    expect(await codeOf(() => jobs.run(count(3), { onProgress }))).toBe('IO');
    expect(statesOf(jobs)).toEqual(['failed']);
    expect(await codeOf(() => store.put('k', 'v'))).toBe('IO');
  });

  test('a damaged record is shown as such, and stops no other job', async () => {
    const { store, jobs, folder } = opened();
    await codeOf(() => jobs.run(count(3, { failAt: 1 })));
    await store.close();
    const database = new Sqlite(join(folder, 'catalog.db'));
    database.exec(`UPDATE jobs SET json = replace(json, '"saved":1', '"saved":2')`).close();
    const again = opened(folder).jobs;
    expect(again.list()).toMatchObject([{ id: 1, state: 'failed', error: { code: 'CORRUPT' } }]);
    expect(await codeOf(() => again.resume(1))).toBe('CORRUPT');
    expect((await again.run(count(1))).id).toBe(2);
  });

  test('ended jobs push out only ended jobs', async () => {
    const { store, jobs, folder } = opened();
    await codeOf(() => jobs.run(count(2, { failAt: 1 })));
    for (let job = 0; job < RECORDS_KEPT.ended + 5; job++) await jobs.run(count(0));
    await store.close();
    const kept = Array.from({ length: RECORDS_KEPT.ended }, (_, rank) => 7 + rank);
    const records = opened(folder).jobs.list();
    expect(records.map(({ id }) => id)).toEqual([1, ...kept]);
  });

  test('the oldest of too many unfinished jobs gives up its scratch space', async () => {
    const { jobs, discarded } = opened();
    await codeOf(() => jobs.run(count(2, { failAt: 2 })));
    for (let job = 0; job < RECORDS_KEPT.unfinished; job++) {
      expect(discarded).toEqual([]);
      await codeOf(() => jobs.run(count(1, { failAt: 1 })));
    }
    expect(discarded).toEqual([2]);
  });
});

describe('in the background', () => {
  test('a job costs one transaction, and pushes out only its like', async () => {
    const host = new CrashingHost();
    const { runner } = backgroundRunner(host);
    await runner.run(count(0), false, {});
    const before = host.calls.transact;
    const runs = RECORDS_KEPT.background + 3;
    for (let run = 0; run < runs; run++) await runner.runInBackground(count(2, { failAt: 2 }));
    expect(host.calls.transact - before).toBe(runs);
    const [first, ...rest] = runner.list();
    expect(first).toMatchObject({ id: 1, background: false });
    expect(rest.map(({ background }) => background)).toEqual(Array(runs - 3).fill(true));
    expect(await codeOf(() => runner.resume(rest[0].id, {}))).toBe('INVALID_ARGUMENT');
  });

  test("it gives way to a user's job, but not to a refused one", async () => {
    const { runner, log } = backgroundRunner();
    const background = runner.runInBackground(ENDLESS);
    await until(() => log.length > 0);
    expect(await codeOf(() => runner.run(count(-1), false, {}))).toBe('INVALID_ARGUMENT');
    await runner.runInBackground(count(1));
    expect([runner.isIdle, statesOf(runner)]).toEqual([false, ['running']]);
    await runner.run(count(1), false, {});
    expect([runner.isIdle, statesOf(runner)]).toEqual([true, ['cancelled', 'done']]);
    await background;
  });

  test('it goes on while the process waits for input, yet keeps no process alive', async () => {
    const script = `
      import { Runner } from './.compiled/engine/jobs/runner.js';
      import { countingStore } from './.compiled/test/support/counting-job.js';
      const { core, kinds } = countingStore(process.argv[1]);
      const runner = new Runner(core, kinds);
      const endless = { type: 'count', to: 1e9 };
      process.stdin.resume();
      await runner.runInBackground({ type: 'count', to: 5 });
      process.stdin.destroy();
      void runner.runInBackground(endless);
      await new Promise(setImmediate);
      await runner.run({ type: 'count', to: 2 }, false, {});
      void runner.runInBackground(endless);
      process.on('exit', () => console.log(runner.list().map(({ state }) => state).join()));`;
    const flags = ['--input-type=module', '--eval', script, tempFolder()];
    const child = spawn(process.execPath, flags, { stdio: ['pipe', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    const [stdout, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'done,cancelled,done,running\n' });
  });
});
