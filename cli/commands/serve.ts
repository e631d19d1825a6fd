import { InvalidArgumentError, Option } from 'commander';
import {
  type Address,
  capacityFor,
  checkVolume,
  NbdServer,
  openVolume,
  type Volume,
} from '../../engine/adapters/internal.js';
import { open } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { clearSocketPath } from '../files/socket-file.js';
import { path, size, wholeNumberFrom } from '../flags/values.js';
import { blamingFlags, UsageError } from '../output/failure.js';
import { formatBytes } from '../output/format.js';
import type { Output } from '../output/output.js';
import { SIGNALS } from '../work/signals.js';
import { COMMAND_OPTIONS } from '../work/with-store.js';

interface ServeFlags {
  readonly volume: string;
  readonly size?: number;
  readonly socket?: string;
  readonly port?: number;
  readonly host?: string;
  readonly readOnly?: boolean;
}

const LOOPBACK = '127.0.0.1';
const MAX_PORT = 65_535;

export const serveCommand: CommandDefinition = {
  name: 'serve',
  summary: 'Export a volume as a disk over NBD, with no authentication.',
  example: './data --volume disk --size 1G --socket ./disk.sock',
  define(command, output) {
    command
      .argument('<dir>', 'the store, which is created if missing', path)
      .requiredOption('--volume <name>', 'the volume, which is created if missing')
      .option('--size <size>', 'the size of a new volume (default: 1GiB)', size)
      .addOption(
        new Option('--socket <path>', 'listen on a Unix socket')
          .argParser(path)
          .conflicts(['port', 'host']),
      )
      .option(
        '--port <n>',
        'listen on a TCP port; 0 takes any free one',
        wholeNumberFrom(0, MAX_PORT),
      )
      .option('--host <address>', `the address for --port (default: ${LOOPBACK})`, host)
      .option('--read-only', 'refuse writes, and create nothing')
      .action(async (directory: string, flags: ServeFlags) => {
        const { volume: name, size: sizeBytes, readOnly } = flags;
        blamingFlags(() => checkVolume(name, sizeBytes));
        const address = await addressFrom(flags);
        const options = readOnly ? { readOnly } : { capacity: capacityFor(sizeBytes) };
        // A disk needs synchronous reads, so this command must be the owner itself.
        const store = await open(directory, { ...COMMAND_OPTIONS, ...options });
        try {
          const volume = await openVolume(store, name, { sizeBytes, readOnly });
          const { freeBytes, liveBytes } = store.stats();
          if (!readOnly && volume.sizeBytes > freeBytes + liveBytes) {
            output.note('the volume is larger than the store can hold; wearwell grow makes room');
          }
          await serve(volume, address, output);
        } finally {
          await store.close();
        }
      });
  },
};

/** Refuses an empty host, as from an unset shell variable: it would listen on every interface. */
function host(text: string): string {
  if (text === '') throw new InvalidArgumentError('Give an address that is not empty.');
  return text;
}

async function addressFrom(flags: ServeFlags): Promise<Address> {
  if (flags.port !== undefined) return { host: flags.host ?? LOOPBACK, port: flags.port };
  if (flags.socket === undefined) throw new UsageError('give --socket PATH or --port N');
  return { path: await clearSocketPath(flags.socket) };
}

/** Serves until a signal, then closes cleanly. A second signal ends the process at once. */
async function serve(volume: Volume, address: Address, output: Output): Promise<void> {
  const server = new NbdServer(volume, (message) => output.note(message));
  const { name, sizeBytes, isReadOnly: readOnly } = volume;
  let stop = (): void => {};
  const stopped = new Promise<void>((done) => (stop = done));
  for (const signal of SIGNALS) process.once(signal, stop);
  try {
    const uri = uriOf(await server.listen(address), name);
    output.note(
      `serving "${name}" (${formatBytes(sizeBytes)}) with no authentication: ` +
        `whoever can connect can read${readOnly ? '' : ' and write'} it`,
    );
    await output.result({ uri, volume: name, sizeBytes, readOnly }, uri);
    await stopped;
  } finally {
    for (const signal of SIGNALS) process.off(signal, stop);
    await server.close();
  }
}

function uriOf(address: Address, volumeName: string): string {
  const name = encodeURIComponent(volumeName);
  if ('path' in address) {
    return `nbd+unix:///${name}?socket=${address.path.split('/').map(encodeURIComponent).join('/')}`;
  }
  const authority = address.host.includes(':') ? `[${address.host}]` : address.host;
  return `nbd://${authority}:${address.port}/${name}`;
}
