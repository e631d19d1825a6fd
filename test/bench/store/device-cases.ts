import { join } from 'node:path';

/**
 * Each begins with a fill, and `ageingMiB` of overwrites in large batches, which bring Wearwell's
 * files to their bound. A quarter of `commits` then go uncounted, and all of them counted.
 */
export const WORKLOADS = {
  single: {
    label: 'One durable 100 B put at a time',
    target: 0.5,
    keyCount: 1000,
    valueBytes: 100,
    batchSize: 1,
    ageingMiB: 16,
    commits: 12_000,
  },
  ten: {
    label: 'Durable batches of ten',
    target: 0.4,
    keyCount: 10_000,
    valueBytes: 100,
    batchSize: 10,
    ageingMiB: 20,
    commits: 12_000,
  },
  trickle: {
    label: 'Ten un-synced puts a second, through Level',
    target: 1.5,
    keyCount: 1000,
    valueBytes: 100,
    batchSize: 1,
    ageingMiB: 16,
    commits: 1200,
    perSecond: 10,
  },
  json: {
    label: 'Batches of 70, JSON of 300 B',
    target: 0.4,
    keyCount: 60_000,
    valueBytes: 300,
    kind: 'json',
    batchSize: 70,
    ageingMiB: 100,
    commits: 3500,
  },
  pages: {
    label: 'Batches of 70, random 4 KiB',
    target: 0.5,
    keyCount: 8000,
    valueBytes: 4096,
    batchSize: 70,
    ageingMiB: 100,
    commits: 500,
  },
};

/** Every engine on its defaults. `sync` says whether each write must be durable when it resolves. */
export const ENGINES = {
  async wearwell(directory: string, sync: boolean) {
    if (!sync) {
      const { WearwellLevel } = await import('wearwell/level');
      const level = new WearwellLevel(directory, AS_BUFFERS);
      await level.open();
      return { ...throughLevel(level, sync), stats: () => level.store.stats() };
    }
    const store = await (await import('wearwell')).open(directory);
    return {
      write: (puts) => store.batch(puts),
      stats: () => store.stats(),
      close: () => store.close(),
    };
  },

  async 'classic-level'(directory: string, sync: boolean) {
    const { ClassicLevel } = await import('classic-level');
    return throughLevel(new ClassicLevel(directory, AS_BUFFERS), sync);
  },

  /** With a write-ahead log, and the kind of table that suits the values: both write less. */
  async 'better-sqlite3'(directory: string, sync: boolean, valueBytes: number) {
    const { default: Sqlite } = await import('better-sqlite3');
    const database = new Sqlite(join(directory, 'data'));
    database.exec(`
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = ${sync ? 'FULL' : 'NORMAL'};
      CREATE TABLE entries (key BLOB PRIMARY KEY, value BLOB) ${valueBytes < 1000 ? 'WITHOUT ROWID' : ''}`);
    const upsert = database.prepare(
      'INSERT INTO entries VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value',
    );
    const write = database.transaction((puts) =>
      puts.forEach((put) => upsert.run(put.key, put.value)),
    );
    return { write, close: () => database.close() };
  },

  async lmdb(directory: string, sync: boolean) {
    const { open } = await import('lmdb');
    const path = join(directory, 'data');
    const database = open({ path, encoding: 'binary', keyEncoding: 'binary', noSync: !sync });
    const write = (puts) =>
      database.transactionSync(() => puts.forEach((put) => database.putSync(put.key, put.value)));
    return { write, close: () => database.close() };
  },
};

const AS_BUFFERS = { keyEncoding: 'buffer', valueEncoding: 'buffer' };

function throughLevel(level, sync: boolean) {
  const write = (puts) =>
    puts.length === 1
      ? level.put(puts[0].key, puts[0].value, { sync })
      : level.batch(puts, { sync });
  return { write, close: () => level.close() };
}
