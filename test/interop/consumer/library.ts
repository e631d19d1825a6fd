// An application that uses every entry point of the installed package.
import fs from 'node:fs';
import { open, type Store, WearwellError } from 'wearwell';
import { Nand, nandPart } from 'wearwell/devices';
import { BlockDevice } from 'wearwell/ftl';
import { WearwellLevel } from 'wearwell/level';
import { sort } from 'wearwell/offline';

const first: Store = await open('data');
await first.put('user:1', 'Ada');
await first.close();

const store = await open('data');
const reopened: string | undefined = store.get('user:1')?.toString();
await store.close();

const refusal = await open('missing', { createIfMissing: false }).catch(
  (error: unknown) => error instanceof WearwellError && error.code,
);

const db = new WearwellLevel<string, { name: string }>('level', {
  valueEncoding: 'json',
  compression: false,
  writeBufferSize: 2 ** 22,
});
await db.put('user:2', { name: 'Grace' }, { sync: true });
const level = await db.get('user:2', { fillCache: false });
await db.keys({ highWaterMarkBytes: 1024 }).all();
await db.batch().del('user:2').write({ sync: true });
await db.close();

const device = new BlockDevice(new Nand(nandPart({ preset: 'slc', blockCount: 64 })), {
  policy: 'greedy',
});
device.write(3, Buffer.alloc(2048, 7));

fs.writeFileSync('lines.txt', 'c\na\nb\n');
await sort({ input: 'lines.txt', output: 'lines.txt' });
const sorted = fs.readFileSync('lines.txt', 'utf8');

console.log(JSON.stringify({ reopened, refusal, level, page: device.read(3)?.[0], sorted }));

/** Never called. It fails to compile if the types have decayed to `any`. */
export async function misuse(): Promise<void> {
  // @ts-expect-error -- a key is a string or bytes
  await store.put(1, 'one');
  // @ts-expect-error -- there is no such job
  await store.jobs.run({ type: 'polish' });
}
