import type { CommandDefinition } from '../command.js';
import { exportCommand } from './export.js';
import { getCommand } from './get.js';
import { importCommand } from './import.js';
import { initCommand } from './init.js';
import { lsCommand } from './ls.js';
import { putCommand } from './put.js';
import { rmCommand } from './rm.js';
import { simulateCommand } from './simulate.js';
import { statsCommand } from './stats.js';

/** In the order of the help. */
export const COMMANDS: readonly CommandDefinition[] = [
  initCommand,
  putCommand,
  getCommand,
  rmCommand,
  lsCommand,
  importCommand,
  exportCommand,
  statsCommand,
  simulateCommand,
];
