import { withSample, type WriteSample } from '../catalog/write-history.js';
import type { Core } from './core.js';
import { writeSampleOf } from './stats.js';

/** The detail behind `Stats.wear` and `Stats.writeAmplification`. The caller owns it. */
export interface WearProfile {
  /** By block. Block b lies on die b mod `dieCount`. */
  readonly eraseCounts: Uint32Array;
  readonly dieCount: number;
  /** In ascending order. */
  readonly badBlocks: readonly number[];
  /** Oldest first, and spread over the life of the store. */
  readonly history: readonly WriteSample[];
}

export function wearProfileOf(core: Core): WearProfile {
  const { nand, parts } = core.ftl;
  const history = withSample(core.files.catalog.checkpoints.history, writeSampleOf(core));
  return {
    eraseCounts: Uint32Array.from(nand.eraseCounts),
    dieCount: nand.part.dieCount,
    badBlocks: [...parts.blocks.bad, ...parts.blocks.failing].sort((a, b) => a - b),
    history: structuredClone(history),
  };
}
