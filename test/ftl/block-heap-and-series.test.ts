import { expect, test } from 'vitest';
import { Random } from '../../devices/random.js';
import { BlockHeap } from '../../ftl/block-heap.js';
import type { ByteReader, ByteWriter } from '../../ftl/checkpoint/packed-bytes.js';
import { Series } from '../../ftl/checkpoint/series.js';
import { MemoryCheckpoints } from '../support/memory-checkpoints.js';

test('a block heap always offers the least key', () => {
  const random = new Random(1);
  const keys = Array.from({ length: 60 }, () => random.below(40));
  const [heap, members] = [new BlockHeap(keys), new Set<number>()];
  for (let step = 0; step < 3000; step++) {
    const block = random.below(keys.length);
    if (members.delete(block)) {
      heap.remove(block);
    } else {
      members.add(block);
      heap.add(block);
    }
    const least = heap.least === undefined ? Infinity : keys[heap.least];
    expect(least).toBe(Math.min(...Array.from(members, (member) => keys[member])));
  }
});

class Numbers {
  readonly series = new Series('numbers', this);
  readonly values = Array<number>(2000).fill(0);
  readonly idCount = 2000;
  entriesRead = 0;
  entriesWritten = 0;

  isVacant(id: number) {
    return this.values[id] === 0;
  }

  writeEntry(id: number, row: ByteWriter) {
    this.entriesWritten++;
    row.varint(this.values[id]);
  }

  readEntry(id: number, row: ByteReader) {
    this.entriesRead++;
    this.values[id] = row.varint();
  }
}

test('a series restores its table, at a cost that follows the changes and not its age', () => {
  const [store, random] = [new MemoryCheckpoints(), new Random(1)];
  let table = new Numbers();
  for (let round = 0; round < 150; round++) {
    for (let change = 0; change < 100; change++) {
      const id = random.below(table.idCount);
      table.values[id] = random.below(5) === 0 ? 0 : random.uint32() * 2 ** random.below(21);
      table.series.markChanged(id);
    }
    store.append(table.series.update());
    expect(table.entriesWritten).toBeLessThan(170);
    const loaded = new Numbers();
    loaded.series.load(store);
    expect(loaded.values.join()).toBe(table.values.join());
    expect(loaded.entriesRead).toBeLessThan(5 * table.idCount);
    table = loaded;
  }
});
