import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { DiskArray } from '../../../devices/array/disk-array.js';
import { StepMeter } from '../../../devices/array/step-meter.js';
import type { HostFile } from '../../../devices/host/host-file.js';
import { type Place, runWithContainers } from '../../offline/workspace/containers.js';
import { OpenResources } from '../../offline/workspace/open-resources.js';
import type { Operation } from '../../offline/workspace/operation.js';
import { spooled } from '../../offline/workspace/spool.js';
import { temporaryFile } from '../../offline/workspace/temporary-file.js';
import type { Workspace } from '../../offline/workspace/workspace.js';
import { validate } from '../../schema/validate.js';
import { keyOf } from '../../store/arguments.js';
import { type Tier, TIERS } from '../../store/placement.js';
import type { Values } from '../../store/values.js';
import type { JobContext, JobKind } from '../job.js';
import { keyDraft } from './key-draft.js';
import { removeScratch, scratchPath } from './scratch-files.js';

/** What an offline job takes beside its operation's own spec, in which names are keys. */
export interface KeyOptions {
  /** Where outputs go; by default to the tier of the first input. */
  readonly tier?: Tier;
}

/** The flash's work while an offline job ran, that for any other writers included. */
export interface FlashCost {
  readonly erasures: number;
  readonly pagesProgrammed: number;
}

const savedSchema = z.object({
  id: z.int(),
  /** Of the scratch array, if there is one. */
  blockBytes: z.int().optional(),
  tier: z.enum(TIERS).optional(),
  state: z.unknown(),
});
type Saved = z.infer<typeof savedSchema>;

/** Runs an operation on a store's keys, as a job that can resume from its last finished pass. */
export function jobOf<Spec, Result>(
  operation: Operation<Spec, Result>,
): JobKind<{ spec: Spec; tier?: Tier }, Result & FlashCost> {
  const what = `${operation.name} job`;
  return {
    schema: z
      .looseObject({ type: z.string().optional(), tier: z.enum(TIERS).optional() })
      .transform(({ tier, ...spec }) => {
        delete spec.type;
        return { spec: validate(operation.schema, spec, what), tier };
      }),

    async run({ values, flash }, { spec, tier }, context) {
      const resources = new OpenResources();
      const workspace = new StoreWorkspace(values, context, resources, tier);
      const { counts } = flash;
      const { erasures, programs } = counts;
      let isFinished = false;
      try {
        const result = await resources.during(context.signal, () =>
          runWithContainers(operation, spec, workspace, workspace),
        );
        // The scratch files may go only once the output is durable and no record refers to them.
        if (workspace.hasSaved) {
          await values.commit();
          context.save(undefined);
        }
        isFinished = true;
        return {
          ...result,
          erasures: counts.erasures - erasures,
          pagesProgrammed: counts.programs - programs,
        };
      } finally {
        if (!context.isDryRun && (isFinished || !workspace.hasSaved))
          removeScratch(values.disks, context.id);
      }
    },

    discard: ({ values }, saved) =>
      removeScratch(values.disks, validate(savedSchema, saved, 'saved job').id),
  };
}

class StoreWorkspace implements Workspace, Place {
  readonly meter: StepMeter;
  readonly isResumable = true;
  readonly isDryRun: boolean;
  readonly signal: AbortSignal;
  readonly saved: unknown;
  readonly report: Workspace['report'];
  hasSaved: boolean;
  readonly #values: Values;
  readonly #context: JobContext;
  readonly #resources: OpenResources;
  readonly #resumed: Saved | undefined;
  #tier: Tier | undefined;

  constructor(
    values: Values,
    context: JobContext,
    resources: OpenResources,
    tier: Tier | undefined,
  ) {
    this.#values = values;
    this.#context = context;
    this.#resources = resources;
    this.#resumed = validate(savedSchema.optional(), context.saved, 'saved job');
    this.#tier = tier ?? this.#resumed?.tier;
    this.meter = new StepMeter(values.disks.paths.length);
    this.isDryRun = context.isDryRun;
    this.signal = context.signal;
    this.saved = this.#resumed?.state;
    this.hasSaved = this.#resumed !== undefined;
    this.report = (progress) => context.report(progress);
  }

  openInput(key: string): ReturnType<Workspace['openInput']> {
    const input = this.#values.open(key);
    this.#tier ??= input.tier;
    return this.#resources.addInput({
      ...input,
      note: () => this.#values.notes.recall(key, input),
    });
  }

  createOutput(
    key: string,
    access: 'sequential' | 'seekable',
    note?: unknown,
  ): ReturnType<Workspace['createOutput']> {
    const { notes } = this.#values;
    const sink = this.#values.create(Buffer.from(keyOf(key)), this.#tier ?? 'flash');
    const draft = keyDraft(key, note === undefined ? sink : notes.attach(key, sink, note));
    if (access === 'sequential') return this.#resources.addDraft(draft);
    return this.#resources.addDraft(spooled(this.temporaryFile(), draft));
  }

  temporaryFile(): HostFile {
    const { host, paths } = this.#values.disks;
    return temporaryFile(host, `${paths[0]}.${randomUUID()}`);
  }

  replaces(output: string, input: string): boolean {
    return output === input;
  }

  checkRoom(key: string, sizeBytes: number): void {
    if (this.#tier !== 'array') this.#values.checkFits(key, sizeBytes);
  }

  /** Its files lie beside the store's disks, and so on the same devices. */
  scratch(blockBytes: number): DiskArray {
    const { disks } = this.#values;
    const { id } = this.#context;
    return this.#resources.scratchOf(blockBytes, () => {
      const isKept = this.#resumed?.blockBytes !== undefined;
      if (!isKept) removeScratch(disks, id);
      const paths = disks.paths.map((path) => scratchPath(path, id));
      const identity = `${disks.identity} job ${id}`;
      const mode = isKept ? 'write' : 'create';
      return new DiskArray(paths, {
        mode,
        blockBytes,
        identity,
        host: disks.host,
        meter: this.meter,
      });
    });
  }

  async finishPass(state: unknown): Promise<void> {
    const { scratch } = this.#resources;
    // Without an array, a later opening that named other disks would look for the files there.
    if (scratch) this.#values.disks.create();
    await scratch?.sync();
    const blockBytes = scratch?.blockBytes ?? this.#resumed?.blockBytes;
    this.#context.save({
      id: this.#context.id,
      blockBytes,
      tier: this.#tier,
      state,
    } satisfies Saved);
    this.hasSaved = true;
  }
}
