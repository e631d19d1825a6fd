import { join } from 'node:path';

const MIB = 2 ** 20;
/** Every contender may cache the whole data set. LMDB's cache is the host's, which is unbounded. */
const CACHE_BYTES = 512 * MIB;

/**
 * Each store behind one interface, by its fastest way of doing the job. Every write is durable,
 * with a sync, before it resolves.
 */
export const CONTENDERS = {
  wearwell,
  lmdb: (directory) => lmdb(directory, { useWritemap: false }),
  'lmdb, writemap': (directory) => lmdb(directory, { useWritemap: true }),
  'classic-level': classicLevel,
  'better-sqlite3': betterSqlite,
};

/** Half full, so that overwriting soon needs collection. */
async function wearwell(directory: string, liveBytes: number) {
  const { open } = await import('wearwell');
  const store = await open(directory, { capacity: 2 * liveBytes, cacheSize: CACHE_BYTES });
  return {
    batch: (operations) => store.batch(operations),
    put: (key, value) => store.put(key, value),
    get: (key) => store.get(key),
    scan(visit) {
      for (const [key, value] of store.entries()) visit(key, value);
    },
    close: () => store.close(),
  };
}

async function lmdb(directory: string, { useWritemap }) {
  const { open } = await import('lmdb');
  const database = open({
    path: join(directory, 'data'),
    encoding: 'binary',
    keyEncoding: 'binary',
    useWritemap,
    // With overlapping syncs, a write resolves before it is durable.
    overlappingSync: false,
    mapSize: 8192 * MIB,
  });
  return {
    batch: (operations) =>
      database.transactionSync(() => {
        for (const { key, value } of operations) database.putSync(key, value);
      }),
    put: (key, value) => database.putSync(key, value),
    putConcurrently: (key, value) => database.put(key, value),
    get: (key) => database.getBinary(key),
    scan(visit) {
      for (const { key, value } of database.getRange({ start: Buffer.of(0) })) visit(key, value);
    },
    close: () => database.close(),
  };
}

async function classicLevel(directory: string) {
  const { ClassicLevel } = await import('classic-level');
  const database = new ClassicLevel<Buffer, Buffer>(directory, {
    keyEncoding: 'buffer',
    valueEncoding: 'buffer',
    // The values are random, so compression would only cost time.
    compression: false,
    cacheSize: CACHE_BYTES,
    writeBufferSize: 64 * MIB,
    maxFileSize: 32 * MIB,
  });
  await database.open();
  return {
    batch(operations) {
      const batch = database.batch();
      for (const { key, value } of operations) batch.put(key, value);
      return batch.write({ sync: true });
    },
    put: (key, value) => database.put(key, value, { sync: true }),
    get: (key) => database.getSync(key),
    async scan(visit) {
      const iterator = database.iterator({ highWaterMarkBytes: MIB });
      for (let entries; (entries = await iterator.nextv(1000)).length > 0;) {
        for (const [key, value] of entries) visit(key, value);
      }
      await iterator.close();
    },
    close: () => database.close(),
  };
}

async function betterSqlite(directory: string) {
  const { default: Sqlite } = await import('better-sqlite3');
  const database = new Sqlite(join(directory, 'data'));
  database.exec(`
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA wal_autocheckpoint = 16384;
    PRAGMA cache_size = -${CACHE_BYTES / 1024};
    CREATE TABLE entries (key BLOB NOT NULL UNIQUE, value BLOB NOT NULL)`);
  const upsert = database.prepare(
    'INSERT INTO entries VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value',
  );
  const select = database.prepare('SELECT value FROM entries WHERE key = ?').pluck();
  const selectAll = database.prepare('SELECT key, value FROM entries ORDER BY key').raw();
  return {
    batch: database.transaction((operations) => {
      for (const { key, value } of operations) upsert.run(key, value);
    }),
    put: (key, value) => upsert.run(key, value),
    get: (key) => select.get(key),
    scan(visit) {
      for (const [key, value] of selectAll.iterate()) visit(key, value);
    },
    close: () => database.close(),
  };
}
