import { enlarged } from '../../devices/enlarged.js';
import type { LogicalPage } from '../page-tag.js';
import { costBenefitScore } from './cost-benefit.js';
import type { CollectionPolicy } from './policy.js';

/** The heat at which each stream after the first begins. */
const STREAM_EDGES = [2.4, 9.6, 40];
/** Heat falls by a factor of e over this many writes for each logical page. */
const DECAY_WRITES_PER_PAGE = 4;

/**
 * Cost-benefit over streams of like heat, a page's heat being its decayed write count. Pages that
 * share a block then tend to die together. Heat is not stored: it is learnt anew after opening.
 */
export function hotCold(logicalPageCount: number): CollectionPolicy {
  let decayWrites = DECAY_WRITES_PER_PAGE * logicalPageCount;
  let heats = new Float32Array(logicalPageCount);
  /**
   * `writes` as of the last write to each page. It wraps at 2^32, which can only misjudge the heat
   * of a page left unwritten for that long.
   */
  let heatedAt = new Uint32Array(logicalPageCount);
  let writes = 0;

  function heatOf(page: LogicalPage): number {
    if (heats[page] === 0) return 0;
    return heats[page] * Math.exp(-((writes - heatedAt[page]) >>> 0) / decayWrites);
  }

  return {
    streamCount: STREAM_EDGES.length + 1,
    streamForWrite(page) {
      writes++;
      heats[page] = heatOf(page) + 1;
      heatedAt[page] = writes;
      return streamAt(heats[page]);
    },
    streamForCopy: (page) => streamAt(heatOf(page)),
    score: costBenefitScore,
    grow(pageCount) {
      decayWrites = DECAY_WRITES_PER_PAGE * pageCount;
      heats = enlarged(heats, new Float32Array(pageCount));
      heatedAt = enlarged(heatedAt, new Uint32Array(pageCount));
    },
  };
}

function streamAt(heat: number): number {
  let stream = 0;
  while (stream < STREAM_EDGES.length && heat >= STREAM_EDGES[stream]) stream++;
  return stream;
}
