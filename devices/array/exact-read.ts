// The one check for an input that shrinks while it is being read.
import { WearwellError } from '../error.js';

/** Awaits a read into `target`, and throws unless it filled it. Returns the count. */
export async function exactRead(
  name: string,
  target: Uint8Array,
  read: Promise<number>,
): Promise<number> {
  if ((await read) < target.length) throw becameShorter(name);
  return target.length;
}

/** For a thread that reads a descriptor itself, and so cannot use `exactRead`. */
export function becameShorter(name: string): WearwellError {
  return new WearwellError('IO', `${name} became shorter while it was being read`);
}
