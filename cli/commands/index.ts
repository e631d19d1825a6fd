// The list of commands. To add one, write its `CommandDefinition` in this folder and name it here.
import type { CommandDefinition } from '../command.js';

export interface ListedCommand extends CommandDefinition {
  /** Its heading in the help. Subcommands have none. */
  readonly group?: string;
}

/** By group, in the order of the help. Loading them all would take longer than a small command's work. */
const LOADERS: Record<string, Record<string, () => Promise<CommandDefinition>>> = {
  'Store and fetch data': {
    init: async () => (await import('./init.js')).initCommand,
    put: async () => (await import('./put.js')).putCommand,
    get: async () => (await import('./get.js')).getCommand,
    rm: async () => (await import('./rm.js')).rmCommand,
    ls: async () => (await import('./ls.js')).lsCommand,
    import: async () => (await import('./import.js')).importCommand,
    export: async () => (await import('./export.js')).exportCommand,
  },
  'Inspect and protect a store': {
    stats: async () => (await import('./stats.js')).statsCommand,
    report: async () => (await import('./report.js')).reportCommand,
    check: async () => (await import('./check.js')).checkCommand,
    repair: async () => (await import('./repair.js')).repairCommand,
    backup: async () => (await import('./backup.js')).backupCommand,
  },
  'Maintain a store': {
    grow: async () => (await import('./grow.js')).growCommand,
    'wear-level': async () => (await import('./wear-level.js')).wearLevelCommand,
    defrag: async () => (await import('./defrag.js')).defragCommand,
    gc: async () => (await import('./gc.js')).gcCommand,
    scrub: async () => (await import('./scrub.js')).scrubCommand,
    jobs: async () => (await import('./jobs.js')).jobsCommand,
  },
  'Reorganise data larger than memory': {
    sort: async () => (await import('./sort.js')).sortCommand,
    transpose: async () => (await import('./transpose.js')).transposeCommand,
    permute: async () => (await import('./permute.js')).permuteCommand,
    vector: async () => (await import('./vector/index.js')).vectorCommand,
  },
  'Use a store as a disk': {
    serve: async () => (await import('./serve.js')).serveCommand,
  },
  'Experiment, with no store of your own': {
    simulate: async () => (await import('./simulate.js')).simulateCommand,
    replay: async () => (await import('./replay.js')).replayCommand,
    move: async () => (await import('./move.js')).moveCommand,
    torture: async () => (await import('./torture.js')).tortureCommand,
  },
};

/** The command of this name. If there is none, all of them, for the help and its suggestions. */
export function loadCommands(wanted = ''): Promise<ListedCommand[]> {
  const all = Object.entries(LOADERS).flatMap(([group, loaders]) =>
    Object.entries(loaders).map(([name, load]) => ({ group, name, load })),
  );
  const named = all.find(({ name }) => name === wanted);
  return Promise.all(
    (named ? [named] : all).map(async ({ group, load }) => ({ ...(await load()), group })),
  );
}
