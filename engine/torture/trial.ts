import { systemCode } from '../../devices/error.js';
import type { Random } from '../../devices/random.js';
import { openCore } from '../store/open.js';
import { Store } from '../store/store.js';
import { Hazards } from './hazards.js';
import type { Workload } from './workload.js';

export interface TrialOutcome {
  readonly ending: 'crash' | 'host error' | 'worn out' | 'closed';
  readonly hadHostError: boolean;
}

/** One opening of the store: recovered, verified, and worked until a fault stops it. */
export async function runTrial(
  folder: string,
  workload: Workload,
  random: Random,
): Promise<TrialOutcome> {
  const hazards = new Hazards(random);
  const { host, nandFaults: faults } = hazards;
  let ending: TrialOutcome['ending'] = 'closed';
  let store: Store | undefined;
  try {
    workload.activity = 'open';
    const core = openCore(host, folder, { background: false, faults });
    core.committer.followsClock = false;
    store = new Store(core);
    await workload.run(store, core);
  } catch (error) {
    ending = endingOf(error, hazards);
    if (ending === 'crash') host.cutPower();
  } finally {
    await store?.close().catch(() => undefined);
  }
  return { ending, hadHostError: hazards.hasFailedCall };
}

/** Throws an error that no injected fault accounts for. */
function endingOf(error: unknown, hazards: Hazards): TrialOutcome['ending'] {
  const code = systemCode(error);
  if (code === 'CORRUPT') throw error;
  if (hazards.hasCutPower(error)) return 'crash';
  if (code === 'IO' && hazards.hasFailedCall) return 'host error';
  if (code === 'READ_ONLY') return 'worn out';
  throw error;
}
