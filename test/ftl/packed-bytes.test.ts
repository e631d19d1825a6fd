import { expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../ftl/checkpoint/packed-bytes.js';

test('numbers at each edge of a length read back, wherever the bytes end', () => {
  const numbers = [...Array(53).keys()].flatMap((bit) => [2 ** bit - 1, 2 ** bit]);
  for (const number of numbers) {
    const writer = new ByteWriter(Buffer.alloc(16, 0xff));
    writer.varint(number);
    for (const end of [writer.at, 16]) {
      const reader = new ByteReader(writer.bytes, 0, end);
      expect([reader.varint(), reader.at]).toEqual([number, writer.at]);
    }
    expect(() => new ByteReader(writer.bytes, 0, writer.at - 1).varint()).toThrow('past its end');
  }
});
