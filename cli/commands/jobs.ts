import { Argument } from 'commander';
import type { JobRecord } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { path, wholeNumberFrom } from '../flags/values.js';
import { UsageError } from '../output/failure.js';
import { formatTable } from '../output/format.js';
import { erasuresOf, outcomeOf } from '../output/job-summary.js';
import type { Output } from '../output/output.js';
import { resumeJob } from '../work/job.js';
import { withStore } from '../work/with-store.js';

const HEADINGS = ['ID', 'TYPE', 'STATE', 'BY', 'STARTED', 'OUTCOME'];

export const jobsCommand: CommandDefinition = {
  name: 'jobs',
  summary: "List a store's recent jobs, or resume or cancel one.",
  example: './data resume 3',
  define(command, output, io) {
    command
      .argument('<dir>', 'the store', path)
      .addArgument(new Argument('[action]', 'what to do to a job').choices(['resume', 'cancel']))
      .argument('[id]', 'the job', wholeNumberFrom(1))
      .action((directory: string, action?: 'resume' | 'cancel', id?: number) => {
        if (action === undefined) return list(directory, output);
        if (id === undefined) throw new UsageError(`${action} needs the id of a job`);
        if (action === 'cancel') return cancel(directory, id, output);
        return resumeJob(directory, id, output, io);
      });
  },
};

async function list(directory: string, output: Output): Promise<void> {
  const jobs = await withStore(directory, { readOnly: true }, (store) => store.jobs.list());
  const erasures = jobs.reduce((sum, job) => sum + erasuresOf(job), 0);
  await output.result({ jobs, erasures }, jobs.length > 0 ? tableOf(jobs) : 'No jobs have run.');
}

async function cancel(directory: string, id: number, output: Output): Promise<void> {
  const job = await withStore(directory, { createIfMissing: false }, async (store) => {
    await store.jobs.cancel(id);
    return (await store.jobs.list()).find((record) => record.id === id);
  });
  const state = job?.state ?? 'cancelled';
  const text = state === 'cancelled' ? 'is cancelled' : `had already ended (${state})`;
  await output.result({ id, type: job?.type, state, erasures: 0 }, `Job ${id} ${text}.`);
}

function tableOf(jobs: readonly JobRecord[]): string {
  return formatTable([HEADINGS, ...jobs.map(rowOf)]);
}

function rowOf(job: JobRecord): string[] {
  const { id, type, state, background, startedAt } = job;
  const started = startedAt?.replace(/\.\d+/, '') ?? '-';
  return [String(id), type, state, background ? 'store' : 'user', started, outcomeOf(job)];
}
