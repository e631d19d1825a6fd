/**
 * As `target.set(source, at)`, for ranges that do not overlap. When either is shared memory, `set`
 * goes a byte at a time, and `fill` is about nine times as fast.
 */
export function copyBytes(source: Uint8Array, target: Uint8Array, at: number): void {
  if (source.length === 0) return;
  Buffer.from(target.buffer, target.byteOffset, target.length).fill(source, at, at + source.length);
}
