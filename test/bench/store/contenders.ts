import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';

const MIB = 2 ** 20;
/** By default a contender may cache the whole data set. LMDB's cache is the host's, which is unbounded. */
const CACHE_BYTES = 512 * MIB;

/**
 * Each store behind one interface, by its fastest way of doing the job. Every write is durable,
 * with a sync, before it resolves. `put` is for a lone client, and `putAmong` for one of many.
 * A store that `isBTree` puts off no work, so it needs no ageing, and a short sample tells its pace.
 */
export const CONTENDERS = {
  wearwell,
  lmdb: (directory) => lmdb(directory, { useWritemap: false }),
  'lmdb, writemap': (directory) => lmdb(directory, { useWritemap: true }),
  'classic-level': classicLevel,
  'better-sqlite3': betterSqlite,
};

/**
 * Group commit for a peer: the puts of one turn of the event loop become one batch. That is faster
 * than its own concurrent puts, where it has them.
 */
function withGroupCommit(peer) {
  let waiting = [];
  let committed;
  function putAmong(key, value) {
    if (waiting.push({ key, value }) === 1) {
      committed = nextTurn().then(() => {
        const operations = waiting;
        waiting = [];
        return peer.batch(operations);
      });
    }
    return committed;
  }
  return { ...peer, putAmong };
}

async function wearwell(directory: string, cacheBytes = CACHE_BYTES) {
  const { open } = await import('wearwell');
  const store = await open(directory, { cacheSize: cacheBytes });
  return {
    batch: (operations) => store.batch(operations),
    put: (key, value) => store.put(key, value),
    putAmong: (key, value) => store.put(key, value),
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
  return withGroupCommit({
    isBTree: true,
    batch: (operations) =>
      database.transactionSync(() => {
        for (const { key, value } of operations) database.putSync(key, value);
      }),
    put: (key, value) => database.putSync(key, value),
    get: (key) => database.getBinary(key),
    scan(visit) {
      for (const { key, value } of database.getRange({ start: Buffer.of(0) })) visit(key, value);
    },
    close: () => database.close(),
  });
}

async function classicLevel(directory: string, cacheBytes = CACHE_BYTES) {
  const { ClassicLevel } = await import('classic-level');
  const database = new ClassicLevel<Buffer, Buffer>(directory, {
    keyEncoding: 'buffer',
    valueEncoding: 'buffer',
    // Its fastest setting, even for JSON.
    compression: false,
    cacheSize: cacheBytes,
    writeBufferSize: 64 * MIB,
    maxFileSize: 32 * MIB,
  });
  await database.open();
  return withGroupCommit({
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
  });
}

async function betterSqlite(directory: string, cacheBytes = CACHE_BYTES) {
  const { default: Sqlite } = await import('better-sqlite3');
  const database = new Sqlite(join(directory, 'data'));
  database.exec(`
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA wal_autocheckpoint = 16384;
    PRAGMA cache_size = -${Math.max(64, cacheBytes / 1024)};
    CREATE TABLE IF NOT EXISTS entries (key BLOB NOT NULL UNIQUE, value BLOB NOT NULL)`);
  const upsert = database.prepare(
    'INSERT INTO entries VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value',
  );
  const select = database.prepare('SELECT value FROM entries WHERE key = ?').pluck();
  const selectAll = database.prepare('SELECT key, value FROM entries ORDER BY key').raw();
  return withGroupCommit({
    isBTree: true,
    batch: database.transaction((operations) => {
      for (const { key, value } of operations) upsert.run(key, value);
    }),
    put: (key, value) => upsert.run(key, value),
    get: (key) => select.get(key),
    scan(visit) {
      for (const [key, value] of selectAll.iterate()) visit(key, value);
    },
    close: () => database.close(),
  });
}
