import { once } from 'node:events';
import fs from 'node:fs';
import { connect } from 'node:net';
import { asWearwellError, attempt, systemCode, WearwellError } from '../../devices/internal.js';
import { UsageError } from '../output/failure.js';
import { checkFolderOf } from './paths.js';

/** The operating system silently truncates a longer socket path. */
const MAX_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

/** Makes way for a new Unix socket, and returns its path. Only a dead socket is removed. */
export async function clearSocketPath(given: string): Promise<string> {
  // Node takes a bare number for a port.
  const path = Number.isNaN(Number(given)) ? given : `./${given}`;
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw new UsageError(`a socket's path has at most ${MAX_PATH_BYTES} bytes; give a shorter one`);
  }
  const found = attempt(`use ${path}`, () => fs.lstatSync(path, { throwIfNoEntry: false }));
  if (!found) {
    checkFolderOf(path);
    return path;
  }
  if (!found.isSocket()) {
    throw new WearwellError('IO', `${path} exists and is not a socket; choose another path`);
  }
  if (await isLive(path)) {
    throw new WearwellError(
      'LOCKED',
      `a server is listening on ${path}; stop it, or choose another path`,
    );
  }
  attempt(`remove the stale socket ${path}`, () => fs.rmSync(path, { force: true }));
  return path;
}

async function isLive(path: string): Promise<boolean> {
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    if (systemCode(error) === 'ECONNREFUSED') return false;
    throw asWearwellError(error, `tell whether ${path} is in use`);
  } finally {
    probe.destroy();
  }
}
