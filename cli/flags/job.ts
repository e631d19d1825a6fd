import { type Command, Option } from 'commander';
import { STRATEGY_NAMES, type StrategyName } from '../../ftl/internal.js';
import { wholeNumberFrom } from './values.js';

export interface JobFlags {
  readonly dryRun?: boolean;
}

export interface MovementFlags extends JobFlags {
  readonly strategy?: StrategyName;
  readonly spares?: number;
}

export function dryRunOption(): Option {
  return new Option('--dry-run', 'print the plan and its cost, and change nothing');
}

export function addMovementFlags(command: Command): Command {
  return command
    .addOption(new Option('--strategy <name>', 'how to move pages').choices(STRATEGY_NAMES))
    .option('--spares <n>', 'the most erased blocks that a move may use', wholeNumberFrom(1));
}
