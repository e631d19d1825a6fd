// Estimates the page reads of a plan without running it. A coded page may take a read from every
// block, so moves of one size differ a thousandfold in their cost.
import { Contents } from '../movement/contents.js';
import { recipeForPage } from '../movement/decoder.js';
import { INVALID, type Plan, type Problem, programsOf } from '../movement/plan.js';
import { NO_PAGE, PageKind } from '../page-tag.js';

const SAMPLE_PAGES = 256;
/** Only whether a page is valid affects what is read. */
const VALID_PAGE = { logical: 0, kind: PageKind.whole, link: NO_PAGE, dataChecksum: 0 };
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Works out the reads for a sample of the pages that the plan writes. Exact if they are few. */
export function estimateReads(problem: Problem, plan: Plan): number {
  const programs = programsOf(plan);
  if (!plan.strategy.startsWith('coded')) return programs;
  const blocks = [...Array(problem.blockCount + problem.spareCount).keys()];
  const pages = Array.from(problem.targets, (to) => (to === INVALID ? undefined : VALID_PAGE));
  const contents = new Contents({ id: 0, blocks, pages, plan }, problem.pagesPerBlock, 0);
  const stride = Math.ceil(programs / SAMPLE_PAGES);
  let [reads, written, sampled] = [0, 0, 0];
  // One page in each stride, at a place that varies, so that it is not the same page of each block.
  const next = (): number => Math.floor((sampled + ((sampled * GOLDEN_RATIO) % 1)) * stride);
  for (const step of plan.steps) {
    if (step.kind === 'write') {
      const end = written + step.starts.length - 1;
      for (; next() < end; sampled++) {
        reads += stride * recipeForPage(contents, step, next() - written).length;
      }
      written = end;
    }
    contents.apply(step);
  }
  return reads;
}
