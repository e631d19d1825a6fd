/** Checks the `faults` option, and decides which of its settings a store saves. */

import * as z from 'zod';
import { invalidArgument } from '../../devices/error.js';
import { factoryBadBlocks, type NandFaults } from '../../devices/nand/faults.js';

const chance = z.number().min(0).max(1).optional();
const positive = z.number().positive().optional();

export const faultsSchema = z.strictObject({
  seed: z.int().min(0).optional(),
  factoryBadBlocks: z.union([z.int().min(0), z.array(z.int().min(0)).readonly()]).optional(),
  programFailureRate: chance,
  eraseFailureRate: chance,
  wearsOut: z.boolean().optional(),
  readsPerFlip: positive,
  hoursPerFlip: positive,
  idleHours: z.number().min(0).optional(),
  powerCutAt: z.int().min(1).optional(),
});

/** The faults to save with a new store: all but the one-off `idleHours` and `powerCutAt`. */
export function lastingFaults(faults: NandFaults, blockCount: number): NandFaults {
  const bad = factoryBadBlocks(faults, blockCount);
  const stray = bad.find((block) => block >= blockCount);
  if (stray !== undefined) {
    throw invalidArgument(`factoryBadBlocks names block ${stray}, and the part has ${blockCount}`);
  }
  return { ...faults, factoryBadBlocks: bad, idleHours: undefined, powerCutAt: undefined };
}

/**
 * The faults in force until the store is closed: those given on opening override the stored ones,
 * except for the factory bad blocks.
 */
export function faultsNow(
  stored: NandFaults | undefined,
  given: NandFaults | undefined,
): NandFaults | undefined {
  if (stored) return { ...stored, ...given, factoryBadBlocks: stored.factoryBadBlocks };
  if (!given) return undefined;
  throw invalidArgument(
    'this store keeps no blocks in reserve for faults; give faults when you create one',
  );
}
