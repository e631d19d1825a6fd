// `wearwell vector`, whose subcommands are the operations on typed arrays.
import type { CommandDefinition } from '../../command.js';
import { adviseCommand } from './advise.js';
import { reduceCommand, scanCommand } from './folds.js';
import { infoCommand } from './info.js';
import { exportCommand, importCommand, relayoutCommand } from './layouts.js';
import { mapCommand } from './map.js';
import { packCommand, routeCommand, shiftCommand } from './routes.js';

/** In the order of the help. */
export const SUBCOMMANDS: readonly CommandDefinition[] = [
  scanCommand,
  reduceCommand,
  mapCommand,
  packCommand,
  shiftCommand,
  routeCommand,
  relayoutCommand,
  importCommand,
  exportCommand,
  infoCommand,
  adviseCommand,
];

export const vectorCommand: CommandDefinition = {
  name: 'vector',
  summary: 'Scan, reduce, map and rearrange typed vectors of any size.',
  example: 'scan counts.npy -o totals.npy',
  define: (command) => void command.enablePositionalOptions(),
  subcommands: SUBCOMMANDS,
};
