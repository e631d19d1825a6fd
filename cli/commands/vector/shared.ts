// The flags that the vector commands share, and how one of them is run.
import { type Command, Option } from 'commander';
import {
  DTYPES,
  type RawOptions,
  type TargetSpec,
  vectorOperation,
  type VectorResult,
  type VectorSpec,
} from '../../../engine/offline/internal.js';
import { addOfflineFlags, type OfflineFlags, outputOf, outputOption } from '../../flags/offline.js';
import { path, shape } from '../../flags/values.js';
import { vectorFields } from '../../output/job-summary.js';
import type { Io, Output } from '../../output/output.js';
import { runOffline } from '../../work/offline.js';

export interface SourceFlags extends OfflineFlags, RawOptions {}
export interface VectorFlags extends SourceFlags, Partial<TargetSpec> {}

/** Adds the input, what describes a raw one, and the offline flags. */
export function addSourceFlags(command: Command, argument = '<input>'): Command {
  command
    .argument(argument, 'a .npy, raw or banded vector', path)
    .addOption(new Option('--dtype <type>', 'the elements of a raw input').choices(DTYPES))
    .option('--shape <axes>', 'the shape of a raw input, such as 512x512', shape);
  return addOfflineFlags(command);
}

export function addVectorFlags(command: Command, usualForm = "the input's"): Command {
  const form = new Option('--form <form>', `the output's form (default: ${usualForm})`);
  command.addOption(outputOption()).addOption(form.choices(['npy', 'raw', 'banded']));
  return addSourceFlags(command);
}

/** The part of a spec that `addVectorFlags` gives. */
export function vectorSpecOf(
  input: string,
  flags: VectorFlags,
): RawOptions & TargetSpec & { input: string } {
  return {
    input,
    output: outputOf(flags),
    form: flags.form,
    dtype: flags.dtype,
    shape: flags.shape,
  };
}

export async function runVector(
  spec: VectorSpec,
  flags: OfflineFlags,
  output: Output,
  io: Io,
): Promise<void> {
  const names = {
    inputs: [spec.input],
    output: 'output' in spec ? spec.output : undefined,
  };
  const job = { type: 'vector' as const, ...spec };
  const textOf = ({ value }: VectorResult): string | undefined => value?.toString();
  return runOffline(
    { operation: vectorOperation, job, ...names, fieldsOf: vectorFields, textOf },
    flags,
    output,
    io,
  );
}
