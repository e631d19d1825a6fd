import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../../devices/random.js';
import { connect } from '../../../engine/index.js';
import { tempFolder } from '../../support/folders.js';

const OWNER = `
  import { open } from 'wearwell';
  await open(process.argv[1]);
  console.log('open');
  process.stdin.resume();`;

async function startOwner(folder) {
  const child = spawn(process.execPath, ['--input-type=module', '-e', OWNER, folder], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return child;
}

/** Each batch counts one further, and one in five has a check that fails. Applied twice, any would fail. */
async function count(db, name, random, isOver) {
  await db.put(name, '0');
  let value = 0;
  while (!isOver()) {
    const outcomes = Array.from({ length: 40 }, () => {
      const isWrong = random.oneIn(5);
      const checks = [{ key: name, value: `${isWrong ? -1 : value++}` }];
      const writing = db.batch([{ type: 'put', key: name, value: `${value}` }], {
        checks,
        sync: random.oneIn(2),
      });
      return writing
        .then(
          () => 'applied',
          (error) => error.code,
        )
        .then((outcome) => [outcome, isWrong ? 'CONFLICT' : 'applied']);
    });
    for (const [outcome, expected] of await Promise.all(outcomes)) expect(outcome).toBe(expected);
    await new Promise(setImmediate);
  }
  expect(`${await db.get(name)}`).toBe(`${value}`);
}

test('batches in flight when the owner is killed are applied once, and learn their true outcomes', async () => {
  const [folder, random] = [tempFolder(), new Random(1)];
  for (let round = 0; round < 6; round++) {
    const owner = await startOwner(folder);
    const clients = [await connect(folder), await connect(folder), await connect(folder)];
    const isOver = () => clients.some(({ isOwner }) => isOwner);
    const counting = Promise.all(clients.map((db, at) => count(db, `count ${at}`, random, isOver)));
    await sleep(40 + random.below(40));
    // Frozen first, it is likely to have applied batches that it has not answered.
    owner.kill('SIGSTOP');
    await sleep(5);
    owner.kill('SIGKILL');
    await counting;
    expect(clients.filter(({ isOwner }) => isOwner)).toHaveLength(1);
    await Promise.all(clients.map((db) => db.close()));
  }
});

test('listening keeps no process alive, even with a client', async () => {
  const folder = tempFolder();
  const owner = await startOwner(folder);
  const client = await connect(folder);
  await client.put('a', 'kept', { sync: false });
  owner.stdin.end();
  expect(await once(owner, 'exit')).toEqual([0, null]);
  expect([`${await client.get('a')}`, client.isOwner]).toEqual(['kept', true]);
  await client.close();
});
