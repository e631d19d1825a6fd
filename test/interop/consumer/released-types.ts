// Only compiled. The specs keep their released fields, while the functions take wider options.
import type { JobSpec, Store } from 'wearwell';
import { permute, type PermuteSpec, transpose, type TransposeSpec } from 'wearwell/offline';

type Sides = readonly [number, number] | undefined;

export const sidesOf = (spec: TransposeSpec | JobSpec<'transpose'>): Sides => spec.shape;
export const sizeOf = (spec: PermuteSpec | JobSpec<'permute'>): number | string => spec.recordSize;

export async function runAll({ jobs }: Store, a: TransposeSpec, b: PermuteSpec, job: JobSpec) {
  const files = { input: 'a', output: 'b' };
  await Promise.all([transpose(a), permute(b), jobs.run(job)]);
  await transpose({ ...files, shape: [2, 3, 4] });
  await permute({ ...files, gray: true });
  const { shape } = await jobs.run({ type: 'transpose', ...files, shape: [2, 3, 4] });
  const { factors } = await jobs.run({ type: 'permute', ...files, gray: true });
  // @ts-expect-error A permutation has no axes.
  await jobs.run({ type: 'permute', ...files, axes: [0] });
  return [shape, factors];
}
