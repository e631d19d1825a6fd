// Chooses between the two methods and, for disks that seek, among their block sizes.
import type { StepMeter } from '../../../devices/array/step-meter.js';
import { WearwellError } from '../../../devices/error.js';
import { lengthOf } from '../../formats/shape.js';
import { MAX_SHARED_BYTES } from '../../io/wasm.js';
import { resourcesOf } from '../workspace/operation.js';
import { bmmcBlockBytes, type BmmcPlan, bmmcPlanFor } from './bmmc.js';
import { forecastMicros } from './forecast.js';
import type { Layout } from './layout.js';
import { MIN_BLOCKS, type Plan, planFor } from './plan.js';
import type { TransposeOptions } from './spec.js';

export type AnyPlan = Plan | BmmcPlan;

export function isBmmc(plan: AnyPlan): plan is BmmcPlan {
  return 'permutation' in plan;
}

export function blockBytesOf(plan: AnyPlan): number {
  return isBmmc(plan) ? bmmcBlockBytes(plan) : plan.blockBytes;
}

/** An array whose bytes stay in order is copied, whatever the method. */
export function choosePlan(layout: Layout, spec: TransposeOptions, meter: StepMeter): AnyPlan {
  const resources = resourcesOf(spec);
  const method = lengthOf(layout.shape) === 1 ? 'tiles' : (spec.method ?? 'auto');
  const planner = method === 'bmmc' ? bmmcPlanFor : planFor;
  const usual = planner(layout, resources, meter.diskCount);
  if (!spec.seeks) return usual;

  const blockSizes = [blockBytesOf(usual)];
  const mostBytes = Math.min(resources.memoryBytes, MAX_SHARED_BYTES) / MIN_BLOCKS;
  if (resources.blockBytes === undefined)
    for (let bytes = 2 * blockSizes[0]; bytes <= mostBytes; bytes *= 2) blockSizes.push(bytes);
  const others = (method === 'auto' ? [planFor, bmmcPlanFor] : [planner]).flatMap((each) =>
    blockSizes.flatMap((blockBytes) =>
      unlessRefused(() => each(layout, { ...resources, blockBytes }, meter.diskCount)),
    ),
  );
  const cost = (plan: AnyPlan): number => modelledMicros(layout, plan, meter);
  return others.reduce((best, next) => (cost(next) < cost(best) ? next : best), usual);
}

/** What a plan is predicted to take on disks that seek. */
export function modelledMicros(layout: Layout, plan: AnyPlan, meter: StepMeter): number {
  if (!isBmmc(plan)) return forecastMicros(layout, plan, meter);
  const blockBytes = bmmcBlockBytes(plan);
  return plan.permutation.ioSteps * meter.rangeMicros(blockBytes, blockBytes);
}

function unlessRefused(plan: () => AnyPlan): AnyPlan[] {
  try {
    return [plan()];
  } catch (error) {
    if (error instanceof WearwellError && error.code === 'INVALID_ARGUMENT') return [];
    throw error;
  }
}
