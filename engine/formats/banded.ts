// Recognises a vector in the banded form, whose header offline/vectors/description.ts reads.
export const BANDED_MAGIC = Buffer.from('\x93WEARVEC', 'latin1');

export function startsBanded(head: Uint8Array): boolean {
  return BANDED_MAGIC.equals(head.subarray(0, BANDED_MAGIC.length));
}
