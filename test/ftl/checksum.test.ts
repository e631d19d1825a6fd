import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { checksum } from '../../ftl/checksum.js';

test("the checksum is zlib's at every length", () => {
  const random = new Random(1);
  for (let trial = 0; trial < 1000; trial++) {
    const bytes = random.bytes(1 + (trial % 50));
    expect(checksum(bytes)).toBe(crc32(bytes));
  }
});
