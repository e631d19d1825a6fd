// Predicts a merge sort's passes, for a dry run and for choosing the block size.
import { type Budget, type BudgetNeeds, divideBudget } from '../budget.js';
import { loadBytes, type Workload } from '../density.js';
import type { SortTally } from '../pass-state.js';
import { inputFanIn } from './input-merge.js';
import { groupRuns } from './passes.js';

/** Below this, the cost of a transfer outweighs that of its bytes. */
const MIN_FITTED_BLOCK_BYTES = 2 ** 14;
/** Blocks shrink by small steps, to stay as large as they can, and remain whole pages. */
const SHRINKAGE = 15 / 16;
const PAGE_BYTES = 4096;
/** A safety factor, for lines that are unlike their sample. */
const LINE_MARGIN = 1.1;

/** What a merge sort will count, if all the input is like its sample. */
export function forecastMerging(
  { format, bytes, density, sortedInputs }: Workload,
  budget: Budget,
): SortTally {
  const loadIn = (areaBytes: number): number => loadBytes(areaBytes, density.space, format, budget);
  const fits = bytes <= loadIn(budget.slotBytes * budget.sorterCount);
  const runs = sortedInputs ?? (fits ? 1 : Math.ceil(bytes / loadIn(budget.slotBytes)));
  const typical = {
    longestItemBytes: Math.min(budget.maxItemBytes, Math.round(1 / density.items)),
  };
  let left = sortedInputs ? Math.ceil(sortedInputs / inputFanIn(budget, format)) : runs;
  const widest = Math.min(left, Math.floor(budget.mergeBytes / budget.unitBytes));
  const fanIn = groupRuns(Array<typeof typical>(widest).fill(typical), budget, format)[0].length;
  let passes = 1;
  for (; left > 1; passes++) left = Math.ceil(left / fanIn);
  return { passes, records: Math.round(bytes * density.items), bytes, runs };
}

/** Makes the default blocks smaller, and so the merges wider, where that saves a pass. */
export function fitBudget(needs: BudgetNeeds, workload: Workload): Budget {
  let best = divideBudget(needs);
  if (needs.blockBytes !== undefined) return best;
  const bytes = workload.bytes * (workload.format.recordBytes > 0 ? 1 : LINE_MARGIN);
  const passesWith = (budget: Budget): number =>
    forecastMerging({ ...workload, bytes }, budget).passes;
  let { blockBytes } = best;
  while (passesWith(best) > 2 && blockBytes > MIN_FITTED_BLOCK_BYTES) {
    blockBytes = PAGE_BYTES * Math.floor((SHRINKAGE * blockBytes) / PAGE_BYTES);
    const budget = divideBudget({ ...needs, blockBytes });
    if (passesWith(budget) < passesWith(best)) best = budget;
  }
  return best;
}
