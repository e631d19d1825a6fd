// The operations as the library, the command and jobs run them. Each declares the files that it
// reads and writes, so that its workspace can unpack and pack them (workspace/containers.ts).
import { permutingArrays } from './arrays/permute.js';
import { checkingArrays, sortingArrays } from './arrays/sort.js';
import { permuteOperation as permute } from './permute/index.js';
import { checkOperation as check } from './sort/check.js';
import { sortOperation as sort } from './sort/index.js';
import { transposeOperation as transpose } from './transpose/index.js';
import { vectorOperation as vector } from './vectors/index.js';
import type { Operation, OperationFiles } from './workspace/operation.js';

/** The options that name inputs, in any operation. */
const INPUT_OPTIONS = ['input', 'other', 'mask', 'index', 'segments'];

export const sortOperation = withFiles(sortingArrays(sort), 'sequential', hasRecords);
export const checkOperation = withFiles(checkingArrays(check), 'sequential', hasRecords);
export const permuteOperation = withFiles(permutingArrays(permute), 'seekable', hasRecords);
export const transposeOperation = withFiles(transpose, 'seekable', ({ shape }) => !!shape);
export const vectorOperation = withFiles(vector, 'seekable', () => true);

function hasRecords({ recordSize }: { readonly recordSize?: unknown }): boolean {
  return recordSize !== undefined;
}

function withFiles<Spec extends { readonly threads?: number }, Result>(
  operation: Operation<Spec, Result>,
  access: OperationFiles['access'],
  mayBeRaw: (spec: Spec) => boolean,
): Operation<Spec, Result> {
  function filesOf(spec: Spec): OperationFiles {
    const given = new Map<string, unknown>(Object.entries(spec));
    const namesIn = (option: string): string[] =>
      [given.get(option)].flat().filter((name) => typeof name === 'string');
    const [inputs, output] = [INPUT_OPTIONS.flatMap(namesIn), namesIn('output').at(0)];
    return { inputs, output, access, mayBeRaw: mayBeRaw(spec), threads: spec.threads };
  }
  return { ...operation, filesOf };
}
