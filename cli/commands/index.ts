// The list of commands. To add one, write its `CommandDefinition` in this folder and name it here.
import type { CommandDefinition } from '../command.js';
import { backupCommand } from './backup.js';
import { checkCommand } from './check.js';
import { defragCommand } from './defrag.js';
import { exportCommand } from './export.js';
import { gcCommand } from './gc.js';
import { getCommand } from './get.js';
import { growCommand } from './grow.js';
import { importCommand } from './import.js';
import { initCommand } from './init.js';
import { jobsCommand } from './jobs.js';
import { lsCommand } from './ls.js';
import { moveCommand } from './move.js';
import { permuteCommand } from './permute.js';
import { putCommand } from './put.js';
import { repairCommand } from './repair.js';
import { replayCommand } from './replay.js';
import { reportCommand } from './report.js';
import { rmCommand } from './rm.js';
import { scrubCommand } from './scrub.js';
import { serveCommand } from './serve.js';
import { simulateCommand } from './simulate.js';
import { sortCommand } from './sort.js';
import { statsCommand } from './stats.js';
import { tortureCommand } from './torture.js';
import { transposeCommand } from './transpose.js';
import { vectorCommand } from './vector/index.js';
import { wearLevelCommand } from './wear-level.js';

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
  reportCommand,
  checkCommand,
  repairCommand,
  backupCommand,
  growCommand,
  wearLevelCommand,
  defragCommand,
  gcCommand,
  scrubCommand,
  jobsCommand,
  sortCommand,
  transposeCommand,
  permuteCommand,
  vectorCommand,
  serveCommand,
  simulateCommand,
  replayCommand,
  moveCommand,
  tortureCommand,
];
