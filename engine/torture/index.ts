import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WearwellError } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';
import type { NandPart } from '../../devices/nand/part.js';
import { Random } from '../../devices/random.js';
import { open } from '../store/open.js';
import { type Contents, Trial } from './trial.js';

export interface TortureReport {
  ok: boolean;
  crashes: number;
  readonly crashesByActivity: Record<string, number>;
  failure?: string;
}

/** Crashes one ageing store again and again, in a temporary folder. */
export async function torture(
  nand: NandPart,
  seed: number,
  crashes: number,
  durationMs = Infinity,
): Promise<TortureReport> {
  const folder = join(
    nodeHost.status('/dev/shm') ? '/dev/shm' : tmpdir(),
    `wearwell-${randomUUID()}`,
  );
  const report: TortureReport = { ok: true, crashes: 0, crashesByActivity: {} };
  const [random, endMs] = [new Random(seed), Date.now() + durationMs];
  let [number, state]: [number, Contents | undefined] = [0, new Map()];
  try {
    await (await open(folder, { nand, faults: { seed } })).close();
    while (report.crashes < crashes && Date.now() < endMs) {
      number++;
      const trial: Trial = new Trial(folder, random, state);
      if (await trial.run()) {
        report.crashes++;
        report.crashesByActivity[trial.activity] =
          (report.crashesByActivity[trial.activity] ?? 0) + 1;
      }
      await trial.resume();
      state = await trial.survivor();
      if (!state) throw new WearwellError('CORRUPT', 'a write is lost, torn or wrong');
    }
    return report;
  } catch (error) {
    if (number === 0) throw error;
    return { ...report, ok: false, failure: `seed ${seed}, trial ${number}: ${String(error)}` };
  } finally {
    nodeHost.remove(folder);
  }
}
