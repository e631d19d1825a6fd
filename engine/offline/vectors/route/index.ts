// The vector operation `permute`, which sends each element to the place that an index vector names.
//
// It takes the cheaper of two ways: sorting the elements by destination (sort.ts), or putting each
// straight into its block on the scratch disks (scatter.ts).
// Unless the sort fits in memory, choosing costs one more read of the index. A dry run's steps are
// an estimate, and it may miss a bad entry.
import * as z from 'zod';
import { invalidArgument } from '../../../../devices/error.js';
import { resourcesOf } from '../../workspace/operation.js';
import { SavedState } from '../../workspace/saved-state.js';
import type { Workspace } from '../../workspace/workspace.js';
import { FORMS } from '../description.js';
import { type Dtype, DTYPES } from '../dtypes.js';
import { frameRecordsOf } from '../frames.js';
import { bufferedBytesOf, commonWindowOf } from '../index-order.js';
import { resultOf, ROUTE_METHODS, type RouteMethod, type VectorResult } from '../result.js';
import { openSource } from '../source.js';
import { nameSchema, sourceShape, type SourceSpec, targetShape, type TargetSpec } from '../spec.js';
import { checkBudget, chooseTrackRecords, sourceVector, targetLike } from '../vector.js';
import {
  checkIndex,
  DESTINATION_BYTES,
  findRepeat,
  repeatedIndex,
  type RouteSources,
} from './destinations.js';
import { copyOut, LINK_BYTES, planScatter, scatter } from './scatter.js';
import { routeBySort, routeRecordsOf, type SortRoute } from './sort.js';

export interface RouteSpec extends SourceSpec, TargetSpec {
  /** Integers that name each place once: element i goes to place index[i]. */
  readonly index: string;
  /** Of a raw index. */
  readonly indexDtype?: Dtype;
  /** By default the cheaper. */
  readonly method?: RouteMethod;
}

export const routeSchema = z.strictObject({
  operation: z.literal('permute'),
  ...sourceShape,
  ...targetShape,
  index: nameSchema,
  indexDtype: z.enum(DTYPES).optional(),
  method: z.enum(ROUTE_METHODS).optional(),
});

const count = z.int().min(1);

const stateSchema = z.object({
  method: z.enum(ROUTE_METHODS),
  target: z.object({
    name: nameSchema,
    form: z.enum(FORMS),
    dtype: z.enum(DTYPES),
    shape: z.array(z.int().nonnegative()),
    layout: z.object({ processors: count, bandRecords: count, trackRecords: count }),
  }),
  stretchRecords: count,
  /** What the stretches leave of the budget. */
  workBytes: count,
  sort: z.unknown().optional(),
});

type Setting = Pick<SortRoute, 'target' | 'stretchRecords'> & { readonly workBytes: number };

interface RouteState extends Setting {
  readonly method: RouteMethod;
  /** The inner sort's own saved state, which that sort validates. */
  readonly sort?: unknown;
}

const savedRoute = new SavedState<RouteState>('permutation', stateSchema);

/** The stretches that are read and written take about this much of the budget. */
const STRETCH_SHARE = 1 / 4;
/** The least memory that the sort needs, in blocks and in bytes. */
const MIN_WORK_BLOCKS = 16;
const MIN_WORK_BYTES = 4096;

/** A general permutation: target[index[i]] = source[i]. */
export async function route(workspace: Workspace, spec: RouteSpec): Promise<VectorResult> {
  const saved = savedRoute.load(workspace);
  if (saved) return resume(workspace, spec, saved);
  const { sources, setting } = await open(workspace, spec);
  const { source, index } = sources;
  const { target, stretchRecords, workBytes } = setting;
  const sorting = sortRouteOf(workspace, spec, setting, sources);
  const { passes, ioLowerBound, blockBytes } = await routeBySort(workspace, sorting, true);
  const sortSteps = (ioLowerBound / passes) * (passes - 1);

  // A sort in memory needs no scratch, and so cannot be beaten.
  const mayScatter = spec.method === undefined ? passes > 1 : spec.method === 'write-many';
  const plan = mayScatter ? await planScatter(workspace, sources, target, workBytes) : undefined;
  const commonSteps = workspace.meter.steps + index.trackCount + 2 * source.trackCount;
  // The sort may choose larger blocks, and a step that moves more is worth more.
  const stepsToBeat = (sortSteps * blockBytes) / source.disks.blockBytes;
  if (plan && (spec.method === 'write-many' || plan.scratchSteps < stepsToBeat)) {
    if (!workspace.isDryRun) {
      await scatter(workspace, sources, target, plan);
      await savedRoute.save(workspace, { ...setting, method: 'write-many' });
      await copyOut(workspace, target, stretchRecords);
    }
    const result = resultOf(workspace, 'permute', target, commonSteps + plan.scratchSteps);
    return { ...result, method: 'write-many' };
  }
  if (spec.method === 'write-many') {
    throw invalidArgument(`the write-many schedule for ${index.name} outgrows the memory budget`, {
      options: ['memory'],
      remedy: 'raise it, or permute by the sort',
    });
  }
  if (!workspace.isDryRun) await routeBySort(workspace, sorting, false);
  return { ...resultOf(workspace, 'permute', target, commonSteps + sortSteps), method: 'sort' };
}

async function resume(
  workspace: Workspace,
  spec: RouteSpec,
  saved: RouteState,
): Promise<VectorResult> {
  const { method, sort, ...setting } = saved;
  if (method === 'write-many') await copyOut(workspace, setting.target, setting.stretchRecords);
  else
    await routeBySort(workspace, { ...sortRouteOf(workspace, spec, setting), saved: sort }, false);
  return { ...resultOf(workspace, 'permute', setting.target, 0), method };
}

async function open(
  workspace: Workspace,
  spec: RouteSpec,
): Promise<{ sources: RouteSources; setting: Setting }> {
  const resources = resourcesOf(spec);
  const opened = [
    await openSource(workspace, spec.input, spec),
    await openSource(workspace, spec.index, { dtype: spec.indexDtype }),
  ];
  const share = { ...resources, memoryBytes: resources.memoryBytes * STRETCH_SHARE };
  const trackRecords = chooseTrackRecords(workspace, share, opened);
  const [source, index] = opened.map((each) => sourceVector(workspace, each, trackRecords));
  checkIndex(source, index);
  const target = targetLike(source, spec);
  const window = commonWindowOf([source, index]);
  const reading = bufferedBytesOf(source) + bufferedBytesOf(index) + DESTINATION_BYTES;
  const moving = Math.max(LINK_BYTES, 2 * routeRecordsOf(target).recordBytes);
  const recordBytes = reading + moving + bufferedBytesOf(source);
  const leastWorkBytes = Math.max(MIN_WORK_BYTES, MIN_WORK_BLOCKS * (resources.blockBytes ?? 0));
  checkBudget(resources, window * recordBytes + leastWorkBytes, 'permuting');
  const roomBytes = Math.min(share.memoryBytes, resources.memoryBytes - leastWorkBytes);
  const stretchRecords = frameRecordsOf(window, roomBytes / recordBytes, source.length);
  const workBytes = resources.memoryBytes - stretchRecords * recordBytes;
  return {
    sources: { source, index, stretchRecords },
    setting: { target, stretchRecords, workBytes },
  };
}

function sortRouteOf(
  workspace: Workspace,
  spec: RouteSpec,
  setting: Setting,
  sources?: RouteSources,
): SortRoute {
  const { blockSize, threads } = spec;
  return {
    ...setting,
    sources,
    resources: { memory: setting.workBytes, blockSize, threads },
    save: (sort) => savedRoute.save(workspace, { ...setting, method: 'sort', sort }),
    // Records that carried their positions would be longer in every pass, for the sake of a message.
    async refuseRepeat(destination) {
      const searched = async (): Promise<number | undefined> => {
        const readable = sources ?? (await open(workspace, spec)).sources;
        return findRepeat(readable, destination, workspace.signal);
      };
      // By the time a job resumes, its inputs may be gone.
      return repeatedIndex(spec.index, destination, await searched().catch(() => undefined));
    },
  };
}
