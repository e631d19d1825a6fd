// Parses a command line and runs its command. commands/ has a file for each command, flags/ parses
// the flags that they share, work/ opens stores and runs jobs, files/ reads and writes the user's
// files, output/ prints, and report/ makes HTML. Other layers are reached only through their entry
// modules: engine/index.ts and the files named internal.ts.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { invariant } from '../devices/internal.js';
import { type ListedCommand, loadCommands } from './commands/index.js';
import { EXIT_FAILURE, EXIT_SUCCESS, lineOf, reportFailure } from './output/failure.js';
import { type Io, Output } from './output/output.js';

/** Runs one command line, given without the program's name, and returns its exit code. */
export async function run(argv: readonly string[], io: Io): Promise<number> {
  const output = new Output(io);
  // Parsing can fail before it reaches the flag.
  output.isJson = argv.find((word) => word === '--json' || word === '--') === '--json';
  const program = programFor(await loadCommands(argv[0]), output, io);
  let chosen = program;
  for (const command of withSubcommands(program)) {
    command.hook('preSubcommand', (_, subcommand) => void (chosen = subcommand));
  }
  try {
    await program.parseAsync(argv, { from: 'user' });
    return output.hasFailures ? EXIT_FAILURE : EXIT_SUCCESS;
  } catch (error) {
    return reportFailure(error, output, chosen);
  }
}

export function programFor(commands: readonly ListedCommand[], output: Output, io: Io): Command {
  const program = new Command('wearwell')
    .description('A key-value and blob store on a flash translation layer over emulated NAND.')
    .version(packageVersion())
    .addHelpText('after', '\nExample:\n  wearwell import ./data ./photos')
    // Otherwise `sort -V` would print the version.
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: () => {},
    })
    .hook('preAction', (_, command) => {
      output.isJson = command.optsWithGlobals().json === true;
    });

  function addCommands(parent: Command, all: readonly ListedCommand[]): void {
    for (const { name, group, summary, example, define, subcommands } of all) {
      const command = parent.command(name).description(summary);
      if (group) command.helpGroup(`${group}:`);
      define(command, output, io);
      command
        .option('--json', 'print the result as one JSON object')
        .addHelpText('after', `\nExample:\n  ${lineOf(command)} ${example}`);
      if (subcommands) addCommands(command, subcommands);
    }
  }
  addCommands(program, commands);
  return program.commandsGroup('Get help:').helpCommand(true);
}

export function withSubcommands(command: Command): Command[] {
  return [command, ...command.commands.flatMap(withSubcommands)];
}

function packageVersion(): string {
  const manifest: unknown = createRequire(import.meta.url)('wearwell/package.json');
  invariant(manifest instanceof Object && 'version' in manifest, 'the package has a version');
  return String(manifest.version);
}
