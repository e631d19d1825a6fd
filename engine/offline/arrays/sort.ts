// Sorts and checks .npy arrays along their last axis, as numpy.sort does, by handing their items to
// the sort of records. order.ts chooses the key. Any other input passes straight through.
import * as z from 'zod';
import { invalidArgument, invariant } from '../../../devices/error.js';
import { type NpyHeader, npyHeader } from '../../formats/npy.js';
import { lengthOf } from '../../formats/shape.js';
import type { CheckResult, CheckSpec } from '../sort/check-spec.js';
import type { SortResult, SortSpec } from '../sort/spec.js';
import { derivedWorkspace } from '../workspace/derived.js';
import type { Operation } from '../workspace/operation.js';
import type { Output, Workspace } from '../workspace/workspace.js';
import { arrayHeaderOf, dataOf, isReordered } from './header.js';
import type { KeyedItems } from './keyed-items.js';
import { arrayOrderOf, type SortedArray } from './order.js';

type Sort = Operation<SortSpec, SortResult>;
type Check = Operation<CheckSpec, CheckResult>;

interface Arrays {
  readonly array: SortedArray;
  /** By the input's path. Empty on resuming. */
  readonly headers: ReadonlyMap<string, NpyHeader>;
}

const count = z.int().min(0);
const savedSchema = z.strictObject({
  array: z.object({
    name: z.string(),
    descr: z.string(),
    shape: z.array(count),
    itemBytes: count,
    scalarType: z
      .object({ kind: z.string(), itemBytes: count, isBigEndian: z.boolean() })
      .optional(),
  }),
  state: z.unknown(),
});

export function sortingArrays(sort: Sort): Sort {
  async function run(workspace: Workspace, spec: SortSpec): Promise<SortResult> {
    const saved = savedSchema.safeParse(workspace.saved).data;
    const found =
      workspace.saved === undefined
        ? await findArrays(workspace, [spec.input].flat())
        : saved && { array: saved.array, headers: new Map<string, NpyHeader>() };
    if (!found) return sort.run(workspace, spec);
    const { array } = found;
    const { options, keyed } = arrayOrderOf(array, spec);
    const header = npyHeader(array);
    const bytes = lengthOf(array.shape) * array.itemBytes;
    let output: ArrayOutput | undefined;
    const onRecords = derivedWorkspace(workspace, {
      saved: saved?.state,
      finishPass: (state) => workspace.finishPass({ array, state }),
      openInput: recordsIn(workspace, found, keyed),
      checkRoom: (name) => workspace.checkRoom?.(name, header.length + bytes),
      createOutput(name) {
        const access = spec.unique ? 'seekable' : 'sequential';
        output = new ArrayOutput(workspace.createOutput(name, access), array);
        return keyed?.output(output) ?? output;
      },
    });
    const result = await sort.run(onRecords, {
      ...options,
      input: spec.input,
      output: spec.output,
    });
    await output?.finish();
    return { ...result, bytes };
  }
  return { ...sort, run };
}

export function checkingArrays(check: Check): Check {
  async function run(workspace: Workspace, spec: CheckSpec): Promise<CheckResult> {
    const found = await findArrays(workspace, [spec.input]);
    if (!found) return check.run(workspace, spec);
    const [header] = found.headers.values();
    if (isReordered(header)) {
      throw invalidArgument(
        `${found.array.name} is in Fortran order; save it with ascontiguousarray to check it`,
      );
    }
    const { options, keyed } = arrayOrderOf(found.array, spec, true);
    const onRecords = derivedWorkspace(workspace, {
      openInput: recordsIn(workspace, found, keyed),
    });
    const result = await check.run(onRecords, { ...options, input: spec.input });
    if (!result.disorder) return result;
    const { number } = result.disorder;
    const offsetBytes = header.dataOffset + (number - 1) * header.itemBytes;
    return { ...result, disorder: { number, offsetBytes } };
  }
  return { ...check, run };
}

/** Undefined if no input is an array. Otherwise all must be, and must join into one. */
async function findArrays(workspace: Workspace, paths: string[]): Promise<Arrays | undefined> {
  const arrays: (NpyHeader & { name: string; path: string })[] = [];
  let other: string | undefined;
  for (const path of paths) {
    const input = workspace.openInput(path);
    const header = await arrayHeaderOf(input, path);
    // Closing a named pipe would break it.
    if (input.sizeBytes !== undefined) input.close();
    if (header) arrays.push({ ...header, name: input.name, path });
    else other ??= input.name;
  }
  if (arrays.length === 0) return undefined;
  const [{ name, descr, itemBytes, scalarType, shape }] = arrays;
  if (other) throw invalidArgument(`${name} is a .npy array and ${other} is not; sort them apart`);
  const misfit = arrays.find((each) => each.shape.length !== 1 || each.descr !== descr);
  if (misfit && arrays.length > 1) {
    throw invalidArgument(
      `cannot join ${misfit.name}: arrays that are sorted together need one axis and one dtype`,
    );
  }
  const length = arrays.reduce((sum, each) => sum + each.shape[0], 0);
  return {
    array: { name, descr, itemBytes, scalarType, shape: misfit ? shape : [length] },
    headers: new Map(arrays.map((each) => [each.path, each])),
  };
}

function recordsIn(
  workspace: Workspace,
  { headers }: Arrays,
  keyed: KeyedItems | undefined,
): Workspace['openInput'] {
  return (path) => {
    const header = headers.get(path);
    invariant(header !== undefined, 'a resumed sort needs no input');
    const data = dataOf(workspace.openInput(path), header);
    return keyed?.input(data, isReordered(header)) ?? data;
  };
}

/** Takes the items in order, one write at a time, and puts a header before them. */
class ArrayOutput implements Output {
  readonly name: string;
  readonly isSeekable = false;
  readonly #output: Output;
  readonly #array: SortedArray;
  #headerBytes = 0;
  #dataBytes = 0;

  constructor(output: Output, array: SortedArray) {
    this.name = output.name;
    this.#output = output;
    this.#array = array;
  }

  async write(source: Uint8Array): Promise<void> {
    if (this.#headerBytes === 0) await this.#writeHeader(this.#array.shape);
    await this.#output.write(source, this.#headerBytes + this.#dataBytes);
    this.#dataBytes += source.length;
  }

  /** If repeats were dropped it corrects the header, whose size does not depend on the length. */
  async finish(): Promise<void> {
    const length = this.#dataBytes / this.#array.itemBytes;
    if (this.#headerBytes === 0) await this.#writeHeader(this.#array.shape);
    else if (length < lengthOf(this.#array.shape)) await this.#writeHeader([length]);
  }

  #writeHeader(shape: readonly number[]): Promise<void> {
    const header = npyHeader({ descr: this.#array.descr, shape });
    this.#headerBytes = header.length;
    return this.#output.write(header, 0);
  }
}
