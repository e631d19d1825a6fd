// Recommends a band size for scans, by the cost model of Cormen, "Vector Layout in Virtual-Memory
// Systems for Data-Parallel Computing".
import * as z from 'zod';
import { validate } from '../../schema/validate.js';
import { ceilPowerOfTwo, floorPowerOfTwo, isPowerOfTwo } from './layout.js';

export interface BandQuestion {
  /** The length of the vector (N in the paper). */
  readonly records: number;
  /** Records in one block from each disk (BD in the paper). */
  readonly trackRecords: number;
  /** Records in the largest buffer that a scan may have (M in the paper). */
  readonly memoryRecords: number;
  /** The share of the buffer that displaces tracks which must be read again (α in the paper). */
  readonly penalty: number;
  /** The time of one scan across the processors (S in the paper). */
  readonly scanMicros: number;
  /** The time of one parallel I/O step (IO in the paper). */
  readonly stepMicros: number;
}

export interface BandAdvice {
  /** The best band size for scans, and the size of the buffer to go with it. */
  readonly bandRecords: number;
  /**
   * The best size before rounding and limits (t* in the paper); null if `penalty` is 0, since no
   * buffer is then too large.
   */
  readonly idealRecords: number | null;
}

const questionSchema = z
  .strictObject({
    records: z.int().min(0),
    trackRecords: z.int().refine(isPowerOfTwo, 'expected a power of two'),
    memoryRecords: z.int(),
    penalty: z.number().min(0).max(1),
    scanMicros: z.number().positive(),
    stepMicros: z.number().positive(),
  })
  .refine((it) => it.memoryRecords >= it.trackRecords, 'the memory must hold a track')
  .refine(
    (it) => it.stepMicros > it.scanMicros,
    'the rule needs a step to take longer than a scan',
  );

/** Doubles the band while the scans that this saves cost more than the tracks that it displaces. */
export function adviseBand(question: BandQuestion): BandAdvice {
  const { records, trackRecords, memoryRecords, penalty, scanMicros, stepMicros } = validate(
    questionSchema,
    question,
    'band question',
  );
  const idealSquare = (records * trackRecords * scanMicros) / (penalty * stepMicros);
  const limit = Math.min(floorPowerOfTwo(memoryRecords), ceilPowerOfTwo(records));
  let bandRecords = trackRecords;
  while (bandRecords < limit && 2 * bandRecords ** 2 < idealSquare) bandRecords *= 2;
  return { bandRecords, idealRecords: penalty === 0 ? null : Math.sqrt(idealSquare) };
}
