// A caching proxy in front of one origin. The store expires responses and bounds their size.
// Usage: node examples/http-cache.js FOLDER ORIGIN [PORT]
import { createServer } from 'node:http';
import { open } from 'wearwell';

const [folder, origin, port = 8080] = process.argv.slice(2);
const store = await open(folder, { evict: { maxBytes: process.env.CACHE_SIZE ?? '256MiB' } });
const heads = store.collection('heads');

/** How long a shared cache may keep the response, in milliseconds. */
function lifetimeOf({ status, headers }) {
  const control = headers.get('cache-control') ?? '';
  if (status !== 200 || headers.has('vary') || /no-store|no-cache|private/i.test(control)) return 0;
  const seconds = Number(/\bmax-age=(\d+)/i.exec(control)?.[1] ?? 0);
  return 1000 * (seconds - Number(headers.get('age')));
}

async function respond({ method, url }, response) {
  if (method !== 'GET' || !url.startsWith('/')) return response.writeHead(400).end();
  // The head and the body are evicted separately, so a hit needs both.
  const [cachedHead, cachedBody] = [heads.get(url), store.get(url)];
  if (cachedHead && cachedBody)
    return response.writeHead(200, { ...cachedHead, 'x-cache': 'hit' }).end(cachedBody);

  const fetched = await fetch(new URL(origin).origin + url, { redirect: 'manual' });
  const body = Buffer.from(await fetched.arrayBuffer());
  const head = Object.fromEntries(
    [...fetched.headers].filter(([name]) => /^(content-type|etag|location)$/.test(name)),
  );
  const ttl = lifetimeOf(fetched);
  if (ttl > 0) {
    const puts = [
      { type: 'put', key: url, value: head, ttl, collection: heads },
      { type: 'put', key: url, value: body, ttl },
    ];
    // A response that is larger than the whole cache is still served.
    await store.batch(puts, { sync: false }).catch((error) => console.error(error.message));
  }
  response.writeHead(fetched.status, { ...head, 'x-cache': 'miss' }).end(body);
}

const server = createServer((request, response) => {
  respond(request, response).catch((error) => response.writeHead(502).end(error.message));
});
server.listen(port, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
