// Permutes the items of a .npy array, numbered in C order, and keeps its header. Any other input
// passes straight through.
import * as z from 'zod';
import { invalidArgument, invariant } from '../../../devices/error.js';
import type { NpyHeader } from '../../formats/npy.js';
import { lengthOf } from '../../formats/shape.js';
import { exactReader, type Input } from '../../io/input.js';
import { parseSize } from '../../schema/size.js';
import { exactLog2 } from '../permute/builders.js';
import type { PermuteResult, PermuteOptions } from '../permute/spec.js';
import { derivedWorkspace } from '../workspace/derived.js';
import type { Operation } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { arrayHeaderOf, behindHeader, dataOf, isReordered } from './header.js';

type Permute = Operation<PermuteOptions, PermuteResult>;

const arraySchema = z.object({ header: z.base64(), recordSize: z.int().min(1) });
const savedSchema = z.strictObject({ array: arraySchema, state: z.unknown() });

interface Found {
  readonly array: z.infer<typeof arraySchema>;
  /** Absent on resuming. */
  readonly data?: Input;
}

export function permutingArrays(permute: Permute): Permute {
  async function run(workspace: Workspace, spec: PermuteOptions): Promise<PermuteResult> {
    const saved = savedSchema.safeParse(workspace.saved).data;
    const found: Found | undefined =
      workspace.saved === undefined ? await findArray(workspace, spec) : saved;
    if (!found) return permute.run(workspace, spec);
    const { array, data } = found;
    const header = Buffer.from(array.header, 'base64');
    const onRecords = derivedWorkspace(workspace, {
      saved: saved?.state,
      finishPass: (state) => workspace.finishPass({ array, state }),
      openInput() {
        invariant(data !== undefined, 'a resumed permutation needs no input');
        return data;
      },
      checkRoom: (name, sizeBytes) => workspace.checkRoom?.(name, header.length + sizeBytes),
      createOutput: (name, access) => behindHeader(workspace.createOutput(name, access), header),
    });
    return permute.run(onRecords, { ...spec, recordSize: array.recordSize });
  }
  return { ...permute, run };
}

async function findArray(workspace: Workspace, spec: PermuteOptions): Promise<Found | undefined> {
  const input = workspace.openInput(spec.input);
  const header = await arrayHeaderOf(input, spec.input);
  if (!header) return undefined;
  const recordSize = recordBytesOf(input.name, header, spec);
  const bytes = Buffer.alloc(header.dataOffset);
  await exactReader(input).read(bytes, 0);
  return { array: { header: bytes.toString('base64'), recordSize }, data: dataOf(input, header) };
}

/** A record is an item or, if the spec gives that size, everything along the last few axes. */
function recordBytesOf(name: string, header: NpyHeader, { recordSize }: PermuteOptions): number {
  const { shape, itemBytes } = header;
  if (isReordered(header))
    throw invalidArgument(`${name} is in Fortran order; save it with ascontiguousarray`);
  const recordBytes = parseSize(recordSize ?? itemBytes, 'recordSize');
  const sizes = [...shape.keys(), shape.length].map((at) => itemBytes * lengthOf(shape.slice(at)));
  if (!sizes.includes(recordBytes)) {
    throw invalidArgument(`${name} is a .npy array of ${itemBytes}-byte items`, {
      options: ['recordSize'],
      remedy: 'leave out the record size, or give that of a row',
    });
  }
  const count = recordBytes && sizes[0] / recordBytes;
  if (exactLog2(count) !== undefined) return recordBytes;
  const unit = recordBytes === itemBytes ? 'items' : 'rows';
  throw invalidArgument(`${name} has ${count} ${unit}, which is not a power of two; pad the array`);
}
