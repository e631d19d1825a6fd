import type { Random } from '../../../devices/random.js';
import type { JobSpec } from '../../jobs/jobs.js';

export const KEYS = { input: 'input', output: 'output' } as const;

/** An offline job, and its output as worked out in the plainest way. */
export interface OfflineCase {
  readonly spec: JobSpec;
  readonly input: Buffer;
  readonly output: Buffer;
}

const [ROWS, COLUMNS] = [64, 64];
const LINE_COUNT = 500;
const COMMON = { ...KEYS, blockSize: 128, threads: 1 } as const;

/** The budgets of all but `map` force several passes, so that there is something to resume from. */
export const OFFLINE_CASES = { sort, transpose, permute, map };

export function offlineCase(random: Random): OfflineCase {
  return random.pick(Object.values(OFFLINE_CASES))(random.bytes(ROWS * COLUMNS));
}

function sort(bytes: Buffer): OfflineCase {
  const lines = Array.from(bytes.subarray(0, LINE_COUNT), (byte) => `${byte}\n`);
  const [input, output] = [lines, lines.toSorted()].map((each) => Buffer.from(each.join('')));
  return { spec: { type: 'sort', memory: '3K', ...COMMON }, input, output };
}

function transpose(input: Buffer): OfflineCase {
  const spec: JobSpec = { type: 'transpose', shape: [ROWS, COLUMNS], memory: '2K', ...COMMON };
  return { spec, input, output: transposed(input) };
}

function permute(input: Buffer): OfflineCase {
  const order = { recordSize: 1, transpose: { rows: ROWS, columns: COLUMNS } };
  const spec: JobSpec = { type: 'permute', ...order, memory: '4K', ...COMMON };
  return { spec, input, output: transposed(input) };
}

function map(input: Buffer): OfflineCase {
  const not = { operation: 'map', op: 'not', dtype: 'uint8' } as const;
  const spec: JobSpec = { type: 'vector', ...not, memory: '1M', ...COMMON };
  return { spec, input, output: Buffer.from(input.map((byte) => ~byte)) };
}

function transposed(matrix: Buffer): Buffer {
  return Buffer.from(matrix.map((_, at) => matrix[(at % ROWS) * COLUMNS + Math.floor(at / ROWS)]));
}
