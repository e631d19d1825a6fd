import assert from 'node:assert/strict';
import { WORKLOADS } from '../../../ftl/simulation/workloads.ts';
import { secondsFor } from '../harness.ts';

/** Each case is run in this many turns, so that all contenders meet the same moods of the disk. */
export const TURNS = 10;
const CLIENTS = 64;
/** A slow contender makes fewer requests, rather than hold up the others. */
const MAX_TURN_MILLIS = 400;
const COLD_GETS = 200;

/**
 * A case does one turn of its work on a trial's `store` and `data`, and returns the operations
 * that it made and the seconds that they took. A step that returns nothing is not reported.
 */
export const CASES = {
  'Batched fill': ({ store, data, setup }, turn) =>
    batches(setup, batchesPerTurn(setup), (at) =>
      store.batch(data.fillBatch(turn * batchesPerTurn(setup) + at, setup.batchSize)),
    ),
  'Durable put, new store': (trial) => puts(trial, trial.setup.putCount / 2),
  /** Two passes take the files to their bound, and so bring collection to its steady state. */
  async age(trial) {
    if (trial.store.isBTree) return;
    await overwrite(trial);
    await overwrite(trial);
  },
  'Batched overwrite': overwrite,
  'Durable put': (trial) => puts(trial, trial.setup.putCount),
  'Durable put, 64 at once': ({ store, data, setup }) =>
    clients(CLIENTS, setup.putCount / 4, () => store.putAmong(data.randomKey(), data.nextValue())),
  async warm(trial, turn) {
    const { store, data, setup } = trial;
    const share = data.keyCount / TURNS;
    for (const key of data.keys.slice(turn * share, (turn + 1) * share)) {
      assert.equal(store.get(key).length, setup.valueBytes);
    }
    // The allocator and the compiler need warming too.
    await gets(trial);
  },
  'Cached get': gets,
  async 'Ordered scan'({ store, data, setup }) {
    let bytesRead = 0;
    const seconds = await secondsFor(1, () =>
      store.scan((_, value) => (bytesRead += value.length)),
    );
    assert.equal(bytesRead, data.keyCount * setup.valueBytes);
    return { operations: data.keyCount, seconds };
  },
  async uncache(trial, turn) {
    if (turn === 0) await trial.reopen({ cacheBytes: 0 });
    await CASES.warm(trial, turn);
  },
  'Uncached get': gets,
  /** So few that nearly every one goes to the disk. */
  async 'Get from the disk'(trial) {
    await trial.reopen({ cacheBytes: 0, isCold: true });
    const { store, data, setup } = trial;
    return clients(1, COLD_GETS, () =>
      assert.equal(store.get(data.randomKey()).length, setup.valueBytes),
    );
  },
  'YCSB A': ycsb(CLIENTS, 0.5, update),
  'YCSB B': ycsb(CLIENTS, 0.05, update),
  'YCSB F': ycsb(CLIENTS, 0.5, readModifyWrite),
  'YCSB A, one client': ycsb(1, 0.5, update),
  'YCSB B, one client': ycsb(1, 0.05, update),
  'YCSB F, one client': ycsb(1, 0.5, readModifyWrite),
};

function batchesPerTurn({ keyCount, batchSize }) {
  return keyCount / batchSize / TURNS;
}

async function batches(setup, count: number, step) {
  return { operations: count * setup.batchSize, seconds: await secondsFor(count, step) };
}

function overwrite({ store, data, setup }) {
  const count = Math.ceil(batchesPerTurn(setup) / (store.isBTree ? 8 : 1));
  return batches(setup, count, () => store.batch(data.overwriteBatch(setup.batchSize)));
}

function puts({ store, data }, count: number) {
  return clients(1, count, () => store.put(data.randomKey(), data.nextValue()));
}

async function gets({ store, data, setup }) {
  let bytesRead = 0;
  const seconds = await secondsFor(setup.getCount / setup.batchSize, () => {
    for (let get = 0; get < setup.batchSize; get++) bytesRead += store.get(data.randomKey()).length;
  });
  assert.equal(bytesRead, setup.getCount * setup.valueBytes);
  return { operations: setup.getCount, seconds };
}

/** Each client waits for one request to finish before it makes the next. */
async function clients(clientCount: number, requestsEach: number, request: () => unknown) {
  const deadline = performance.now() + MAX_TURN_MILLIS;
  let limit = clientCount * requestsEach;
  let made = 0;
  async function client() {
    while (made < limit) {
      if (++made % 64 === 0 && performance.now() > deadline) limit = made;
      await request();
    }
  }
  const seconds = await secondsFor(1, () =>
    Promise.all(Array.from({ length: clientCount }, client)),
  );
  return { operations: made, seconds };
}

/** Keys are drawn by Zipf's law with exponent 0.99, outside the timed part. */
function ycsb(clientCount: number, writeShare: number, write) {
  return ({ store, data, setup }) => {
    const requestsEach = Math.round(setup.putCount / (clientCount > 1 ? 4 : 1) / writeShare);
    const drawRank = WORKLOADS.zipf(data.keyCount, data.random);
    const ranks = Uint32Array.from({ length: clientCount * requestsEach }, drawRank);
    const put = clientCount > 1 ? store.putAmong : store.put;
    let next = 0;
    return clients(clientCount, requestsEach, () => {
      const key = data.keys[ranks[next++]];
      if (data.random.fraction() < writeShare) return write({ store, data, put }, key);
      assert.equal(store.get(key).length, setup.valueBytes);
    });
  };
}

function update({ data, put }, key: Buffer) {
  return put(key, data.nextValue());
}

function readModifyWrite({ store, put }, key: Buffer) {
  const value = store.get(key);
  value[0]++;
  return put(key, value);
}
