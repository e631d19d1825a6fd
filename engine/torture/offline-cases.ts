import type { Random } from '../../devices/random.js';
import type { JobSpec } from '../jobs/jobs.js';

export const KEYS = { input: 'input', output: 'output' } as const;

/** An offline job, and its output as worked out in the plainest way. */
export interface OfflineCase {
  readonly spec: JobSpec;
  readonly input: Buffer;
  readonly output: Buffer;
}

const [ROWS, COLUMNS] = [32, 64];
const COMMON = { ...KEYS, memory: '1M', blockSize: '1K', threads: 1 } as const;

export function offlineCase(random: Random): OfflineCase {
  const input = Buffer.from(random.bytes(ROWS * COLUMNS));
  const outputOf = (byteAt: (at: number) => number): Buffer =>
    Buffer.from(input.map((_, at) => byteAt(at)));
  switch (random.below(4)) {
    case 0: {
      const lines = Array.from(input.subarray(0, 400), (byte) => `${byte}\n`);
      const [text, sorted] = [lines, lines.toSorted()].map((each) => Buffer.from(each.join('')));
      return { spec: { type: 'sort', ...COMMON }, input: text, output: sorted };
    }
    case 1: {
      const output = outputOf((at) => input[(at % ROWS) * COLUMNS + Math.floor(at / ROWS)]);
      return { spec: { type: 'transpose', shape: [ROWS, COLUMNS], ...COMMON }, input, output };
    }
    case 2: {
      const output = outputOf((at) => input[input.length - 1 - at]);
      return { spec: { type: 'permute', recordSize: 1, reverse: true, ...COMMON }, input, output };
    }
    default: {
      const spec = {
        type: 'vector',
        operation: 'map',
        op: 'not',
        dtype: 'uint8',
        ...COMMON,
      } as const;
      return { spec, input, output: outputOf((at) => ~input[at]) };
    }
  }
}
