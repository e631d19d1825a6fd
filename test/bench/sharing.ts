import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { connect, open } from 'wearwell';
import { figure, inScratch, median, printTable, rateOver, verdict } from './harness.ts';

const KEY_COUNT = 10_000;
const VALUE = Buffer.alloc(100, 7);

async function start(...args: string[]) {
  const child = fork(new URL('sharing-trial.ts', import.meta.url), args);
  await once(child, 'message');
  return child;
}

export async function run() {
  const [awaited, overlapped, failoverMillis] = await inScratch(readsAndFailover);
  const rounds = [];
  while (rounds.length < 3)
    rounds.push([
      await inScratch((at) => writers('wearwell', at)),
      await inScratch((at) => writers('lmdb', at)),
    ]);
  const ratio = median(rounds.map(([ours, theirs]) => ours / theirs));
  const rates = [0, 1].map((at) => figure(median(rounds.map((round) => round[at]))));
  printTable(
    'Through an owner in another process',
    ['Case', 'Measured', 'Target'],
    [
      ['Awaited gets a second', figure(awaited), verdict(awaited, '≥', 20_000)],
      ['Gets a second, 256 at once', figure(overlapped), verdict(overlapped, '≥', 100_000)],
      [
        'Durable puts a second from four processes',
        `${rates[0]}; lmdb ${rates[1]}: ${ratio.toFixed(2)}×`,
        verdict(ratio, '≥', 1.5),
      ],
      [
        'From a kill to the next answer, with opening, ms',
        figure(failoverMillis),
        verdict(failoverMillis, '≤', 1000),
      ],
    ],
  );
}

async function readsAndFailover(directory: string) {
  const store = await open(directory);
  await store.batch(
    Array.from({ length: KEY_COUNT }, (_, at) => ({ type: 'put', key: `${at}`, value: VALUE })),
  );
  await store.close();
  const owner = await start('wearwell', directory);
  const db = await connect(directory);
  const get = () => db.get(`${Math.floor(Math.random() * KEY_COUNT)}`);
  await rateOver(1, get);
  const awaited = await rateOver(2, get);
  const inTurn = async () => {
    for (let count = 0; count < 40; count++) await get();
  };
  const overlapped =
    256 * 40 * (await rateOver(2, () => Promise.all(Array.from({ length: 256 }, inTurn))));
  const killedAt = performance.now();
  owner.kill('SIGKILL');
  while (!db.isOwner) await get();
  const failoverMillis = performance.now() - killedAt;
  await db.close();
  return [awaited, overlapped, failoverMillis];
}

/** Each process awaits one durable put at a time. For Wearwell, the first of them is the owner. */
async function writers(engine: string, directory: string) {
  const children = [];
  while (children.length < 4) children.push(await start(engine, join(directory, 'store')));
  const rates = await Promise.all(
    children.map((child) => (child.send('write'), once(child, 'message'))),
  );
  await Promise.all(children.map((child) => (child.kill(), once(child, 'exit'))));
  return rates.reduce((sum, [rate]) => sum + rate, 0);
}
