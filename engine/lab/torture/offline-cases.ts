import type { Random } from '../../../devices/random.js';
import type { JobSpec } from '../../jobs/jobs.js';

export const KEYS = { input: 'input', output: 'output' } as const;

/** An offline job, and its output as worked out in the plainest way. */
export interface OfflineCase {
  readonly spec: JobSpec;
  /** Its name in the report, if the job's type does not tell it from the others. */
  readonly activity?: string;
  readonly input: Buffer;
  readonly output: Buffer;
}

const [ROWS, COLUMNS] = [64, 64];
const LINE_COUNT = 500;
const COMMON = { ...KEYS, blockSize: 128, threads: 1 } as const;

/** The budgets of sort, transpose and permute force several passes, so that there is something to resume from. */
export const OFFLINE_CASES = { sort, versions, table, transpose, permute, map, segmentedScan };

export function offlineCase(random: Random): OfflineCase {
  return random.pick(Object.values(OFFLINE_CASES))(random.bytes(ROWS * COLUMNS));
}

function sort(bytes: Buffer): OfflineCase {
  const lines = Array.from(bytes.subarray(0, LINE_COUNT), (byte) => `${byte}\n`);
  const [input, output] = [lines, lines.toSorted()].map((each) => Buffer.from(each.join('')));
  return { spec: { type: 'sort', memory: '3K', ...COMMON }, input, output };
}

/** In this order each line carries a key that is worked out from it. */
function versions(bytes: Buffer): OfflineCase {
  const numbers = Array.from(bytes.subarray(0, LINE_COUNT));
  const [input, output] = [numbers, numbers.toSorted((a, b) => a - b)].map((each) =>
    Buffer.from(each.map((number) => `v1.${number}\n`).join('')),
  );
  const spec: JobSpec = { type: 'sort', version: true, memory: '8K', ...COMMON };
  return { spec, activity: 'sort versions', input, output };
}

function table(bytes: Buffer): OfflineCase {
  const numbers = Array.from(bytes.subarray(0, LINE_COUNT / 2));
  const [input, output] = [numbers, numbers.toSorted((a, b) => a - b)].map((each) =>
    Buffer.from(`name,size\n${each.map((size) => `"a,${255 - size}",${size}\n`).join('')}`),
  );
  const spec: JobSpec = { type: 'sort', csv: true, by: ['size:n'], memory: '8K', ...COMMON };
  return { spec, activity: 'sort table', input, output };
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

/** The input is its own flags, so the zeros after each other element come to repeat it. */
function segmentedScan(bytes: Buffer): OfflineCase {
  const input = Buffer.from(bytes.map((byte) => (byte < 16 ? byte : 0)));
  let total = 0;
  const output = Buffer.from(input.map((element) => (total = element || total)));
  const scan = { operation: 'scan', segments: KEYS.input, dtype: 'uint8' } as const;
  const spec: JobSpec = { type: 'vector', ...scan, memory: '1M', ...COMMON };
  return { spec, activity: 'segmented scan', input, output };
}

function transposed(matrix: Buffer): Buffer {
  return Buffer.from(matrix.map((_, at) => matrix[(at % ROWS) * COLUMNS + Math.floor(at / ROWS)]));
}
