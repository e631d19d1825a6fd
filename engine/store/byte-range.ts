import * as z from 'zod';
import { validate } from '../schema/validate.js';

/** As in `fs.createReadStream`: both ends are inclusive, and may lie past the end of the value. */
export interface ByteRange {
  readonly start?: number;
  readonly end?: number;
}

const byteRangeSchema = z
  .strictObject({
    start: z.int().min(0).default(0),
    end: z
      .union([z.int().min(0), z.literal(Infinity)], 'expected a whole number')
      .default(Infinity),
  })
  .refine(({ start, end }) => start <= end, 'start is past end');

/** Checks a range. The end returned is exclusive, and within the value. */
export function boundsOf(range: ByteRange = {}, sizeBytes: number): { start: number; end: number } {
  const { start, end } = validate(byteRangeSchema, range, 'byte range');
  return { start, end: Math.min(end + 1, sizeBytes) };
}
