import type { CommandDefinition } from '../../command.js';

/** In the order of the help. */
export const SUBCOMMANDS: readonly CommandDefinition[] = [];
