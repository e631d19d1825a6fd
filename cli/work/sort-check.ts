import { validate } from '../../engine/internal.js';
import { checkOperation, type CheckResult, type CheckSpec } from '../../engine/offline/internal.js';
import { blamingFlags } from '../output/failure.js';
import type { Io, Output } from '../output/output.js';
import { runInterruptibly } from './offline.js';
import { withStore } from './with-store.js';

interface CheckFlags {
  readonly store?: string;
  readonly checkQuietly?: boolean;
}

/** `sort -c`: exits 1 at the first disorder in a file or a stored value. */
export async function runCheck(
  spec: CheckSpec,
  { store: directory, checkQuietly }: CheckFlags,
  output: Output,
  io: Io,
): Promise<void> {
  blamingFlags(() => validate(checkOperation.schema, spec, 'sort flags'));
  const check = (input: string, stdin = io.stdin): Promise<CheckResult> => {
    const options = { ...spec, input, stdinName: directory === undefined ? undefined : spec.input };
    const work = { operation: checkOperation, inputs: [input], output: undefined };
    return runInterruptibly(work, options, { stdin, stdout: io.stdout, stderr: io.stderr });
  };
  const result = await (directory === undefined
    ? check(spec.input)
    : withStore(directory, { readOnly: true }, async (store) =>
        check('-', await store.getStream(spec.input)),
      ));
  if (!checkQuietly) output.warnAbout(result);
  if (result.disorder) {
    const { number, offsetBytes, line = `the record at byte ${offsetBytes}` } = result.disorder;
    output.hasFailures = true;
    if (!checkQuietly) output.note(`${spec.input}:${number}: disorder: ${line}`);
  }
  await output.result(result);
}
