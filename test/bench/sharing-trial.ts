// One process of the sharing suite. It opens the store, and writes when it is told to.
import { randomBytes } from 'node:crypto';
import { rateOver } from './harness.ts';

const [engine, path] = process.argv.slice(2);
const db =
  engine === 'lmdb'
    ? (await import('lmdb')).open({ path, encoding: 'binary', overlappingSync: false })
    : await (await import('wearwell')).connect(path);
const value = randomBytes(100);
const put = () =>
  db[engine === 'lmdb' ? 'putSync' : 'put'](`${Math.floor(Math.random() * 10_000)}`, value);

process.on('message', async () => process.send(await rateOver(2, put)));
process.send('open');
