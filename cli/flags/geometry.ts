import { type Command, Option } from 'commander';
import { type NandPart, nandPart, PRESET_NAMES, type PresetName } from '../../devices/internal.js';
import { blamingFlags } from '../output/failure.js';
import { size, wholeNumberFrom } from './values.js';

export interface GeometryFlags {
  readonly capacity?: number;
  readonly nand: PresetName;
  readonly pageSize?: number;
  readonly pagesPerBlock?: number;
  readonly blocks?: number;
}

export function addGeometryFlags(command: Command, defaultSize: string): Command {
  return command
    .option('--capacity <size>', `raw flash (default: ${defaultSize})`, size)
    .addOption(new Option('--nand <name>', 'the part').choices(PRESET_NAMES).default('default'))
    .option('--page-size <size>', "overrides the part's page size", size)
    .option('--pages-per-block <n>', "overrides the part's block length", wholeNumberFrom(1))
    .option('--blocks <n>', 'erase blocks, in place of --capacity', wholeNumberFrom(1));
}

/** `defaultBlockCount` applies when no flag gives the size. */
export function partFrom(flags: GeometryFlags, defaultBlockCount?: number): NandPart {
  const { capacity, nand: preset, pageSize: pageSizeBytes, pagesPerBlock } = flags;
  const blockCount = flags.blocks ?? (capacity === undefined ? defaultBlockCount : undefined);
  return blamingFlags(() =>
    nandPart({ preset, pageSizeBytes, pagesPerBlock, blockCount }, capacity),
  );
}
