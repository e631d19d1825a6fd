import type { Command } from 'commander';
import type { Io, Output } from './output/output.js';

/** One subcommand. */
export interface CommandDefinition {
  readonly name: string;
  readonly summary: string;
  /** The arguments of the example in its help. */
  readonly example: string;
  /** Adds arguments, flags and the action. `--json` is added for it. */
  readonly define: (command: Command, output: Output, io: Io) => void;
  readonly subcommands?: readonly CommandDefinition[];
}
