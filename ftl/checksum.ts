import { crc32 } from 'node:zlib';

/** Up to this length, the call into zlib costs more than the sum itself. */
const SHORT_BYTES = 32;
const POLYNOMIAL = 0xedb88320;

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++)
    remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  return remainder;
});

/** CRC-32, as zlib's. Tags and the stand-in pages of simulations take the short way. */
export function checksum(bytes: Uint8Array): number {
  if (bytes.length > SHORT_BYTES) return crc32(bytes);
  let sum = -1;
  for (let at = 0; at < bytes.length; at++) sum = TABLE[(sum ^ bytes[at]) & 0xff] ^ (sum >>> 8);
  return ~sum >>> 0;
}
