import { systemCode } from '../../devices/internal.js';
import type { Connection, JobOptions, JobRequest, JobResult } from '../../engine/index.js';
import { formatCount } from '../output/format.js';
import { summaryOf } from '../output/job-summary.js';
import type { Io, Output } from '../output/output.js';
import { withProgress } from '../output/progress.js';
import { interruptible } from './signals.js';
import { withStore } from './with-store.js';

interface JobWork {
  readonly label: string;
  readonly isDryRun: boolean;
  readonly start: (jobs: Connection['jobs'], watch: JobOptions) => Promise<JobResult>;
}

/** Runs a job on an existing store, and prints what it cost and gained. */
export function runJob(directory: string, spec: JobRequest, output: Output, io: Io): Promise<void> {
  const start: JobWork['start'] = (jobs, watch) => jobs.run(spec, watch);
  return perform(
    directory,
    { label: spec.type, isDryRun: spec.dryRun === true, start },
    output,
    io,
  );
}

export function resumeJob(directory: string, id: number, output: Output, io: Io): Promise<void> {
  const start: JobWork['start'] = (jobs, watch) => jobs.resume(id, watch);
  return perform(directory, { label: `job ${id}`, isDryRun: false, start }, output, io);
}

async function perform(
  directory: string,
  { label, isDryRun, start }: JobWork,
  output: Output,
  io: Io,
): Promise<void> {
  const sayHowToResume = (error: unknown): never => {
    if (error instanceof Error && systemCode(error) === 'ABORTED' && !isDryRun) {
      output.note(`${error.message}; wearwell jobs can resume it`);
    }
    throw error;
  };
  const options = { readOnly: isDryRun, createIfMissing: false };
  const result = await withStore(directory, options, ({ jobs }) =>
    interruptible((signal) =>
      withProgress(io, { label }, (show) =>
        start(jobs, { signal, onProgress: ({ done, total, phase }) => show(done, total, phase) }),
      ).catch(sayHowToResume),
    ),
  );
  if (result.type === 'scrub' && result.unreadablePages > 0) {
    const pages = formatCount(result.unreadablePages, 'page');
    output.fail(`${pages} cannot be read; wearwell check names the keys`);
  }
  output.warnAbout(result);
  await output.result(result, summaryOf(result));
}
