// Albums of photos. An upload is streamed, and appears together with its details or not at all.
// Usage: node examples/photo-service.js FOLDER [PORT]
//   PUT, GET or DELETE /ALBUM/NAME    POST /ALBUM/NAME to like it    GET /ALBUM to list it
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { open } from 'wearwell';
import * as z from 'zod';

const HOUR = 3_600_000;
const STATUS_BY_CODE = { INVALID_ARGUMENT: 400, NOT_FOUND: 404, CONFLICT: 409, FULL: 507 };

const [folder, port = 8080] = process.argv.slice(2);
const store = await open(folder, { maxCapacity: Infinity });
const photos = store.collection('photos', {
  schema: z.object({ type: z.enum(['image/jpeg', 'image/png']), size: z.int(), likes: z.int() }),
});

async function upload(request, key, file) {
  const draft = `drafts/${randomUUID()}`;
  // If the process dies before the batch, the draft goes by itself.
  await store.putStream(draft, request, { ttl: HOUR, sync: false });
  const details = { type: request.headers['content-type'], size: store.stat(draft).size, likes: 0 };
  try {
    await store.batch(
      [
        { type: 'rename', key: draft, to: file, ttl: Infinity },
        { type: 'put', key, value: details, collection: photos },
      ],
      { checks: [{ key: file, value: undefined }] },
    );
  } catch (error) {
    await store.delete(draft);
    throw error;
  }
}

async function respond(request, response) {
  const key = request.url.split('/').slice(1);
  const file = `files${request.url}`;
  const details = photos.get(key);
  const route = `${request.method} ${['album', 'photo'][key.length - 1]}`;
  if (route === 'GET album') {
    const list = Array.from(photos.entries({ prefix: key }), ([[, name], rest]) => ({
      name,
      ...rest,
    }));
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(list));
  } else if (route === 'PUT photo') {
    await upload(request, key, file);
    response.writeHead(201).end();
  } else if (route === 'GET photo' && details) {
    response.writeHead(200, { 'content-type': details.type, 'content-length': details.size });
    await pipeline(store.getStream(file), response);
  } else if (route === 'POST photo' && details) {
    // Nothing is awaited between the read and this write, so no other like can come between them.
    await photos.put(key, { ...details, likes: details.likes + 1 });
    response.writeHead(204).end();
  } else if (route === 'DELETE photo' && details) {
    await store.batch([
      { type: 'del', key: file },
      { type: 'del', key, collection: photos },
    ]);
    response.writeHead(204).end();
  } else {
    response.writeHead(404).end();
  }
}

const server = createServer((request, response) => {
  respond(request, response).catch((error) => {
    if (response.headersSent) response.destroy();
    else response.writeHead(STATUS_BY_CODE[error.code] ?? 500).end(error.message);
  });
});
server.listen(port, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
