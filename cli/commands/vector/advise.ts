import { Option } from 'commander';
import { parseSize, type Size } from '../../../engine/internal.js';
import { adviseBand, type Dtype, DTYPES, itemBytesOf } from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import {
  budget,
  decimal,
  positiveSize,
  shareOrZero,
  size,
  wholeNumberFrom,
} from '../../flags/values.js';
import { blamingFlags, UsageError } from '../../output/failure.js';
import { formatCount, formatFields } from '../../output/format.js';

interface AdviseFlags {
  readonly records: number;
  readonly dtype: Dtype;
  readonly memory: Size;
  readonly blockSize: number;
  readonly disks: number;
  readonly penalty: number;
  readonly scanMicros: number;
  readonly stepMicros: number;
}

export const adviseCommand: CommandDefinition = {
  name: 'advise',
  summary: 'Recommend a band size for scans.',
  example: '--records 1G --dtype float32 -S 64M --penalty 0.25',
  define(command, output) {
    command
      .requiredOption('--records <n>', "the vector's length", size)
      .addOption(new Option('--dtype <type>', 'its elements').choices(DTYPES).default('float64'))
      .option('-S, --memory <size>', 'the most that the buffer may take', budget, '256M')
      .option('--block-size <size>', 'the unit of transfer', positiveSize, 2 ** 18)
      .option('--disks <n>', 'disks', wholeNumberFrom(1), 4)
      .option('--penalty <share>', 'how much of the buffer displaces other data', shareOrZero, 0)
      .option('--scan-micros <n>', 'the time of a scan across the processors', decimal, 4)
      .option('--step-micros <n>', 'the time of an I/O step', decimal, 10_000)
      .action(async (flags: AdviseFlags) => {
        const { records, penalty, scanMicros, stepMicros } = flags;
        const itemBytes = itemBytesOf(flags.dtype);
        if (flags.blockSize % itemBytes !== 0) {
          throw new UsageError(`give a --block-size that is a multiple of ${itemBytes} bytes`);
        }
        const trackRecords = (flags.blockSize / itemBytes) * flags.disks;
        const memoryRecords = Math.floor(parseSize(flags.memory, '--memory') / itemBytes);
        const advice = blamingFlags(() =>
          adviseBand({ records, trackRecords, memoryRecords, penalty, scanMicros, stepMicros }),
        );
        const ioSteps = 2 * Math.ceil(records / trackRecords);
        const fields = {
          'Band for scans': formatCount(advice.bandRecords, 'record'),
          'Band otherwise': `${formatCount(trackRecords, 'record')}, one track`,
          'Steps of a scan': ioSteps,
        };
        await output.result({ ...advice, trackRecords, ioSteps }, formatFields(fields));
      });
  },
};
