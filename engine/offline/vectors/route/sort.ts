import { StepMeter } from '../../../../devices/array/step-meter.js';
import { invariant } from '../../../../devices/error.js';
import { lengthOf } from '../../../formats/shape.js';
import type { Input } from '../../../io/input.js';
import { sortOperation } from '../../sort/index.js';
import type { SortResult } from '../../sort/spec.js';
import type { ResourceOptions } from '../../workspace/operation.js';
import type { Output, Workspace } from '../../workspace/workspace.js';
import { itemBytesOf } from '../dtypes.js';
import { Appender, StretchReader } from '../index-order.js';
import { createTarget, type Target } from '../vector.js';
import { IndexReader, type RouteSources } from './destinations.js';
import { RouteRecords } from './records.js';

export interface SortRoute {
  readonly target: Target;
  readonly stretchRecords: number;
  /** The sort's own share. */
  readonly resources: ResourceOptions;
  /** Absent on resuming. */
  readonly sources?: RouteSources;
  readonly saved?: unknown;
  save(state: unknown): Promise<void>;
  /** The error for a destination that two entries name. */
  refuseRepeat(destination: number): Promise<Error>;
}

export function routeRecordsOf({ dtype, shape }: Pick<Target, 'dtype' | 'shape'>): RouteRecords {
  return new RouteRecords(lengthOf(shape), itemBytesOf(dtype));
}

/**
 * Sorts the elements by destination. They are joined to their destinations as the first pass reads
 * them and stripped as the last one writes, so neither takes a pass.
 */
export async function routeBySort(
  workspace: Workspace,
  route: SortRoute,
  isDryRun: boolean,
): Promise<SortResult> {
  const records = routeRecordsOf(route.target);
  let output: StrippingOutput | undefined;
  const derived: Workspace = {
    // The vectors and the scratch array count their own steps. The streams of records cost none.
    meter: new StepMeter(workspace.meter.diskCount),
    isDryRun,
    signal: workspace.signal,
    isResumable: workspace.isResumable,
    saved: route.saved,
    report: (progress) => workspace.report(progress),
    scratch: (blockBytes) => workspace.scratch(blockBytes),
    finishPass: (state) => route.save(state),
    openInput() {
      invariant(route.sources !== undefined, 'a resumed sort needs no input');
      return new JoiningInput(route.sources, records);
    },
    createOutput: () => (output = new StrippingOutput(workspace, route, records)),
  };
  const result = await sortOperation.run(derived, {
    ...route.resources,
    input: 'the elements',
    output: route.target.name,
    recordSize: records.recordBytes,
    keyType: records.keyType,
  });
  await output?.finish();
  return result;
}

class JoiningInput implements Input {
  readonly name: string;
  readonly sizeBytes: number;
  readonly #sources: RouteSources;
  readonly #records: RouteRecords;
  /** Made at the first read, as the sort also opens an input just to measure it. */
  #stretches: AsyncIterator<Uint8Array, void> | undefined;
  #rest: Uint8Array = new Uint8Array(0);
  #position = 0;

  constructor(sources: RouteSources, records: RouteRecords) {
    this.name = sources.source.name;
    this.sizeBytes = sources.source.length * records.recordBytes;
    this.#sources = sources;
    this.#records = records;
  }

  async read(target: Uint8Array, position: number): Promise<number> {
    invariant(position === this.#position, 'a sort reads its input in order');
    let filled = 0;
    while (filled < target.length) {
      if (this.#rest.length === 0) {
        const next = await (this.#stretches ??= this.#join()).next();
        if (next.done) break;
        this.#rest = next.value;
      }
      const part = this.#rest.subarray(0, target.length - filled);
      target.set(part, filled);
      filled += part.length;
      this.#rest = this.#rest.subarray(part.length);
    }
    this.#position += filled;
    return filled;
  }

  close(): void {
    this.#stretches = undefined;
  }

  async *#join(): AsyncGenerator<Uint8Array, void> {
    const { source, stretchRecords } = this.#sources;
    const index = new IndexReader(this.#sources);
    const elements = new StretchReader(source, stretchRecords);
    const joined = new Uint8Array(stretchRecords * this.#records.recordBytes);
    for (let start = 0; start < source.length; start += stretchRecords) {
      yield this.#records.join(await index.read(start), await elements.read(start), joined);
    }
  }
}

/** The sort makes one write at a time, which may end within a record. */
class StrippingOutput implements Output {
  readonly name: string;
  readonly isSeekable = false;
  readonly #workspace: Workspace;
  readonly #route: SortRoute;
  readonly #records: RouteRecords;
  readonly #buffer: Uint8Array;
  #appender: Appender | undefined;
  #filledBytes = 0;

  constructor(workspace: Workspace, route: SortRoute, records: RouteRecords) {
    this.name = route.target.name;
    this.#workspace = workspace;
    this.#route = route;
    this.#records = records;
    this.#buffer = new Uint8Array(route.stretchRecords * records.recordBytes);
  }

  async write(source: Uint8Array): Promise<void> {
    while (source.length > 0) {
      const part = source.subarray(0, this.#buffer.length - this.#filledBytes);
      this.#buffer.set(part, this.#filledBytes);
      this.#filledBytes += part.length;
      source = source.subarray(part.length);
      if (this.#filledBytes === this.#buffer.length) await this.#drain();
    }
  }

  async finish(): Promise<void> {
    await this.#drain();
    await this.#appender?.flush();
  }

  async #drain(): Promise<void> {
    const { target, stretchRecords } = this.#route;
    const stripped = this.#records.strip(this.#buffer.subarray(0, this.#filledBytes));
    this.#filledBytes = 0;
    if ('repeated' in stripped) throw await this.#route.refuseRepeat(stripped.repeated);
    this.#appender ??= new Appender(
      await createTarget(this.#workspace, target, 'sequential'),
      stretchRecords,
    );
    await this.#appender.append(stripped.elements);
  }
}
