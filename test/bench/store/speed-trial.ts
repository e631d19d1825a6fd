// One contender on one data set, in a process of its own. It runs the turns that its parent names.
import { dropFromHostCache } from '../harness.ts';
import { CASES } from './cases.ts';
import { CONTENDERS } from './contenders.ts';
import { DataSet } from './data-set.ts';

const [name, directory, setupText] = process.argv.slice(2);
const setup = JSON.parse(setupText);
const data = new DataSet(setup.keyCount, setup.valueBytes, setup.kind);
const trial = {
  setup,
  data,
  store: await CONTENDERS[name](directory),
  async reopen({ cacheBytes, isCold = false }) {
    await trial.store.close();
    if (isCold) dropFromHostCache(directory);
    trial.store = await CONTENDERS[name](directory, cacheBytes);
  },
};

process.on('message', async ({ task, turn }) =>
  process.send((await CASES[task](trial, turn)) ?? {}),
);
process.on('disconnect', () => trial.store.close());
process.send({});
