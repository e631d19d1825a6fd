// The vector commands that move elements to other positions without changing them.
import { InvalidArgumentError, Option } from 'commander';
import {
  DTYPES,
  GRID_KINDS,
  type PackSpec,
  ROUTE_METHODS,
  type RouteSpec,
  type ShiftSpec,
} from '../../../engine/offline/internal.js';
import type { CommandDefinition } from '../../command.js';
import { path } from '../../flags/values.js';
import { UsageError } from '../../output/failure.js';
import { addVectorFlags, runVector, type VectorFlags, vectorSpecOf } from './shared.js';

type PackFlags = VectorFlags & Pick<PackSpec, 'mask' | 'maskDtype'>;
type ShiftFlags = VectorFlags & Pick<ShiftSpec, 'offsets' | 'grid' | 'fill'>;
type RouteFlags = VectorFlags & Pick<RouteSpec, 'index' | 'indexDtype' | 'method'>;

export const packCommand: CommandDefinition = {
  name: 'pack',
  summary: 'Keep the elements that a mask selects, in their order.',
  example: 'a.npy --mask keep.npy -o kept.npy',
  define(command, output, io) {
    command
      .requiredOption('--mask <file>', 'a bool for each element', path)
      .addOption(new Option('--mask-dtype <type>', 'the elements of a raw mask').choices(DTYPES));
    addVectorFlags(command).action((input: string, flags: PackFlags) => {
      const { mask, maskDtype } = flags;
      const spec = { ...vectorSpecOf(input, flags), mask, maskDtype };
      return runVector({ operation: 'pack', ...spec }, flags, output, io);
    });
  },
};

export const shiftCommand: CommandDefinition = {
  name: 'shift',
  summary: 'Move every element of a grid by the same offsets.',
  example: 'a.npy --offsets 1,-3 -o rolled.npy',
  define(command, output, io) {
    const grid = new Option('--grid <kind>', 'a torus wraps round (the default without --fill)');
    command
      .requiredOption('--offsets <list>', 'one for each axis, such as 1,-3', offsetList)
      .addOption(grid.choices(GRID_KINDS))
      .option('--fill <value>', 'for the places of a mesh that nothing moves to (default: 0)');
    addVectorFlags(command).action((input: string, flags: ShiftFlags) => {
      const { offsets, grid, fill } = flags;
      if (grid === 'torus' && fill !== undefined) {
        throw new UsageError('--fill is for a mesh; leave it out, or --grid torus');
      }
      const spec = { ...vectorSpecOf(input, flags), offsets, grid, fill };
      return runVector({ operation: 'shift', ...spec }, flags, output, io);
    });
  },
};

export const routeCommand: CommandDefinition = {
  name: 'permute',
  summary: 'Move each element to the place that an index vector names.',
  example: 'a.npy --index places.npy -o moved.npy',
  define(command, output, io) {
    const method = new Option('--method <name>', 'the way to go (default: the cheaper)');
    command
      .requiredOption('--index <file>', 'element i goes to place index[i]', path)
      .addOption(new Option('--index-dtype <type>', 'the elements of a raw index').choices(DTYPES))
      .addOption(method.choices(ROUTE_METHODS));
    addVectorFlags(command).action((input: string, flags: RouteFlags) => {
      const { index, indexDtype, method } = flags;
      const spec = { ...vectorSpecOf(input, flags), index, indexDtype, method };
      return runVector({ operation: 'permute', ...spec }, flags, output, io);
    });
  },
};

function offsetList(text: string): number[] {
  if (/^[-+]?\d+(, *[-+]?\d+)*$/.test(text)) return text.split(',').map(Number);
  throw new InvalidArgumentError('Give a whole number for each axis, such as 1,-3.');
}
