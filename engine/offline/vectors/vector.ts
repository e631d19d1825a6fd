import { type ByteStore, StripedView } from '../../../devices/array/striped-view.js';
import { invalidArgument } from '../../../devices/error.js';
import { formatBytes } from '../../../devices/messages.js';
import { lengthOf } from '../../formats/shape.js';
import { exactReader } from '../../io/input.js';
import { type Resources, resourcesOf } from '../workspace/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Description, type Form, headerOf } from './description.js';
import { type Dtype, itemBytesOf, swapBytes } from './dtypes.js';
import { floorPowerOfTwo, isPlain, type Layout, plainLayout, storedRecordsOf } from './layout.js';
import { openSource, type Source } from './source.js';
import type { SourceSpec, TargetSpec } from './spec.js';

const DEFAULT_BLOCK_BYTES = 2 ** 18;
/** The default block leaves room for this many tracks of the widest dtype. */
const DEFAULT_TRACK_COUNT = 16;

/** A vector on the disks. Its records are little-endian, whatever the file's are. */
export class Vector {
  readonly form: Form;
  readonly dtype: Dtype;
  readonly shape: readonly number[];
  readonly length: number;
  readonly itemBytes: number;
  /** Records on the disks, including any padding. */
  readonly storedRecords: number;
  readonly trackCount: number;
  /** Block t of each disk makes track t. A plain vector's last track may be short. */
  readonly disks: StripedView;
  readonly name: string;

  constructor(
    { meter }: Workspace,
    description: Description,
    readonly layout: Layout,
    bytes: ByteStore,
    dataOffset: number,
  ) {
    ({ form: this.form, dtype: this.dtype, shape: this.shape } = description);
    this.name = bytes.name;
    this.length = lengthOf(this.shape);
    this.itemBytes = itemBytesOf(this.dtype);
    this.storedRecords = storedRecordsOf(layout, this.length);
    this.trackCount = Math.ceil(this.storedRecords / layout.trackRecords);
    const blockRecords = layout.trackRecords / meter.diskCount;
    if (!Number.isInteger(blockRecords)) {
      throw invalidArgument(
        `${bytes.name} has tracks of ${layout.trackRecords} records, which ${meter.diskCount} disks cannot share; use as many disks as it was laid out for`,
      );
    }
    this.disks = new StripedView(bytes, blockRecords * this.itemBytes, meter, dataOffset);
  }

  /** Fills `buffer` from a record's address on, up to the vector's end, and returns the filled part. */
  async read(buffer: Uint8Array, address: number): Promise<Uint8Array> {
    const part = this.#clip(buffer, address);
    await this.disks.readRange(part, address * this.itemBytes);
    return part;
  }

  /** Leaves out what lies past the vector's end. */
  async write(buffer: Uint8Array, address: number): Promise<void> {
    const part = this.#clip(buffer, address);
    if (part.length > 0) await this.disks.writeRange(part, address * this.itemBytes);
  }

  #clip(buffer: Uint8Array, address: number): Uint8Array {
    return buffer.subarray(0, Math.max(0, this.storedRecords - address) * this.itemBytes);
  }
}

/**
 * The track size for an operation's plain vectors: that of a banded source if there is one, and
 * otherwise one that suits the block size and the widest dtype.
 */
export function chooseTrackRecords(
  { meter }: Workspace,
  { blockBytes, memoryBytes }: Resources,
  vectors: readonly Pick<Description, 'dtype' | 'layout'>[],
): number {
  const banded = vectors.find(({ layout }) => layout)?.layout;
  if (banded) return banded.trackRecords;
  const itemBytes = Math.max(...vectors.map(({ dtype }) => itemBytesOf(dtype)));
  if (blockBytes !== undefined && (blockBytes === 0 || blockBytes % itemBytes !== 0)) {
    throw invalidArgument(`the block size must be a multiple of ${itemBytes}, not ${blockBytes}`);
  }
  const roomBytes = Math.max(itemBytes, memoryBytes / DEFAULT_TRACK_COUNT / meter.diskCount);
  const chosenBytes = blockBytes ?? Math.min(DEFAULT_BLOCK_BYTES, floorPowerOfTwo(roomBytes));
  return (chosenBytes / itemBytes) * meter.diskCount;
}

/** `trackRecords` is for a source with no layout of its own. */
export function sourceVector(workspace: Workspace, source: Source, trackRecords: number): Vector {
  const { dtype, isBigEndian, dataOffset } = source;
  const input = exactReader(source.input);
  async function read(target: Uint8Array, position: number): Promise<number> {
    const count = await input.read(target, position);
    if (isBigEndian) swapBytes(target, itemBytesOf(dtype));
    return count;
  }
  const layout = source.layout ?? plainLayout(trackRecords);
  return new Vector(workspace, source, layout, { name: input.name, read }, dataOffset);
}

/** Opens the input of an operation that has only one. */
export async function openVector(workspace: Workspace, spec: SourceSpec): Promise<Vector> {
  const source = await openSource(workspace, spec.input, spec);
  return sourceVector(
    workspace,
    source,
    chooseTrackRecords(workspace, resourcesOf(spec), [source]),
  );
}

export interface Target extends Description {
  readonly name: string;
  readonly layout: Layout;
}

/** The form that the ending of an output's name asks for, if any. */
export function formNamedBy(name: string): Form | undefined {
  return /\.npy(\.gz)?$/i.test(name) ? 'npy' : /\.raw(\.gz)?$/i.test(name) ? 'raw' : undefined;
}

/** A target like `model`, but for `changes` and the form that the spec asks for. It writes nothing. */
export function targetLike(
  model: Vector,
  { output, form: given }: TargetSpec,
  changes: Partial<Pick<Target, 'dtype' | 'shape' | 'layout'>> = {},
): Target {
  const { dtype = model.dtype, shape = model.shape, layout = model.layout } = changes;
  const usual = isPlain(layout) ? model.form : 'banded';
  const form = given ?? formNamedBy(output) ?? usual;
  if (form !== 'banded' && !isPlain(layout)) {
    throw invalidArgument(
      `${output} would be banded, which the ${form} form cannot hold; give it another name or form, and export it afterwards`,
    );
  }
  if (form === 'banded' && floorPowerOfTwo(layout.trackRecords) !== layout.trackRecords) {
    throw invalidArgument('the banded form needs a block size and disks that are powers of two');
  }
  return { name: output, form, dtype, shape, layout };
}

/**
 * Creates the output and writes its header, so a dry run must not call it. The caller must write
 * every stored record, padding as zeros.
 */
export async function createTarget(
  workspace: Workspace,
  { name, form, dtype, shape, layout }: Target,
  access: 'sequential' | 'seekable',
): Promise<Vector> {
  const description = { form, dtype, shape, ...(form === 'banded' && { layout }) };
  const header = headerOf(description);
  const dataBytes = storedRecordsOf(layout, lengthOf(shape)) * itemBytesOf(dtype);
  workspace.checkRoom?.(name, header.length + dataBytes);
  const output = workspace.createOutput(name, access, description);
  if (header.length > 0) await output.write(header, 0);
  return new Vector(workspace, description, layout, output, header.length);
}

export function checkBudget({ memoryBytes }: Resources, neededBytes: number, what: string): void {
  if (neededBytes <= memoryBytes) return;
  // Rounded up to a whole unit, so that the figure is enough when it is typed back.
  const unitBytes = 1024 ** Math.floor(Math.log2(neededBytes) / 10);
  const neededText =
    neededBytes < 2 ** 20
      ? `${neededBytes} bytes, not ${memoryBytes}`
      : `${formatBytes(Math.ceil(neededBytes / unitBytes) * unitBytes)}, not ${formatBytes(memoryBytes)}`;
  throw invalidArgument(`${what} needs a memory budget of ${neededText}`, {
    options: ['memory'],
    remedy: 'raise it, or use smaller blocks or bands',
  });
}
