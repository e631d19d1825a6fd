// Opens an input, and works out its dtype, shape and layout.
import { invalidArgument } from '../../../devices/error.js';
import { readNpyHeader } from '../../formats/npy.js';
import { lengthOf, shapeText } from '../../formats/shape.js';
import type { Input } from '../../io/input.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Description, descriptionSchema, readBandedHeader } from './description.js';
import { dtypeOf, DTYPES, itemBytesOf } from './dtypes.js';
import { storedRecordsOf } from './layout.js';
import type { RawOptions } from './spec.js';

/** An input that is known to hold a whole vector. */
export interface Source extends Description {
  readonly input: Input;
  readonly dataOffset: number;
  readonly isBigEndian?: boolean;
}

interface RawHints extends RawOptions {
  /** For a raw input of which nothing else is known. */
  readonly usualDtype?: RawOptions['dtype'];
}

/**
 * Takes the dtype and shape from the input's header if it has one, or else from `raw`, or else from
 * the note that a store keeps on the value. Throws unless they match the input's size.
 */
export async function openSource(
  workspace: Workspace,
  name: string,
  raw: RawHints = {},
): Promise<Source> {
  const input = workspace.openInput(name);
  const { sizeBytes } = input;
  if (sizeBytes === undefined) {
    throw invalidArgument(`${input.name} is a pipe; save it to a file first`);
  }
  const headed = (await npySource(input)) ?? (await readBandedHeader(input));
  if (headed) checkAgreement(input, headed, raw);
  const source = { ...(headed ?? (await rawSource(input, sizeBytes, raw))), input };
  const { dtype, shape, layout, dataOffset } = source;
  const records = layout ? storedRecordsOf(layout, lengthOf(shape)) : lengthOf(shape);
  const wantedBytes = dataOffset + records * itemBytesOf(dtype);
  if (wantedBytes === sizeBytes) return source;
  throw invalidArgument(
    `${input.name} has ${sizeBytes} bytes, but ${shapeText(shape)} of ${dtype} needs ${wantedBytes}`,
  );
}

type Found = Omit<Source, 'input'>;

async function npySource(input: Input): Promise<Found | undefined> {
  const header = await readNpyHeader(input);
  if (!header) return undefined;
  const { descr, scalarType, shape, isFortranOrder, dataOffset } = header;
  const dtype = scalarType && dtypeOf(scalarType);
  if (!dtype) {
    throw invalidArgument(
      `${input.name} has dtype ${descr}; convert it to one of ${DTYPES.join(', ')}`,
    );
  }
  if (isFortranOrder && lengthOf(shape) > 0 && shape.filter((axis) => axis > 1).length > 1) {
    throw invalidArgument(
      `${input.name} is in Fortran order; save it with ascontiguousarray, or transpose a matrix twice`,
    );
  }
  return { form: 'npy', dtype, isBigEndian: scalarType.isBigEndian, shape, dataOffset };
}

async function rawSource(input: Input, sizeBytes: number, raw: RawHints): Promise<Found> {
  const known =
    raw.dtype && raw.shape ? undefined : descriptionSchema.safeParse(await input.note?.()).data;
  const dtype = raw.dtype ?? known?.dtype ?? raw.usualDtype;
  if (!dtype) {
    throw invalidArgument(`${input.name} has no .npy header`, {
      options: ['dtype', 'otherDtype', 'maskDtype', 'indexDtype'],
      remedy: 'if it is raw, give its dtype',
    });
  }
  if (sizeBytes % itemBytesOf(dtype) !== 0) {
    throw invalidArgument(`${input.name} has ${sizeBytes} bytes, not a whole number of ${dtype}`);
  }
  const usual = known?.dtype === dtype ? known.shape : [sizeBytes / itemBytesOf(dtype)];
  return { form: 'raw', dtype, shape: raw.shape ?? usual, dataOffset: 0 };
}

function checkAgreement(input: Input, found: Description, { dtype, shape }: RawOptions): void {
  if (
    (dtype ?? found.dtype) === found.dtype &&
    String(shape ?? found.shape) === String(found.shape)
  )
    return;
  throw invalidArgument(
    `${input.name} says that it is ${shapeText(found.shape)} of ${found.dtype}; give dtype and shape only for raw input`,
  );
}
