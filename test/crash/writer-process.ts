// Usage: FOLDER endless|return|exit. Each batch gives every key the batch's number.
import fs from 'node:fs';
import { open } from '../../engine/index.js';

const [folder, ending] = process.argv.slice(2);
const store = await open(folder, {
  nand: { pageSizeBytes: 512, pagesPerBlock: 8, blockCount: 16 },
});

function writeBatch(number: number, sync: boolean) {
  const keys = Array.from({ length: 8 }, (_, at) => `key ${at}`);
  const value = `${number}`.padEnd(100 + (number % 700));
  return store.batch(
    keys.map((key) => ({ type: 'put', key, value })),
    { sync },
  );
}

for (let number = Number(store.get('key 0') ?? 0) + 1; ending === 'endless'; number++) {
  await writeBatch(number, true);
  fs.writeSync(1, `${number}\n`);
}
await writeBatch(7, false);
if (ending === 'exit') process.exit();
