import type * as z from 'zod';
import { validate } from '../../schema/validate.js';
import type { Workspace } from './workspace.js';

/**
 * What an operation saves between its passes, so that an interrupted job can resume. Each operation
 * declares one, and saves and loads only through it. The JSON stays in a store's catalog from one
 * release to the next, so a schema must go on accepting what earlier releases saved.
 */
export class SavedState<State> {
  readonly #name: string;
  readonly #schema: z.ZodType<State>;
  readonly #toJson: (state: State) => unknown;

  /** `name` is for messages. `schema` reads back what `toJson` makes; by default the state itself. */
  constructor(
    name: string,
    schema: z.ZodType<State>,
    toJson: (state: State) => unknown = (state) => state,
  ) {
    this.#name = name;
    this.#schema = schema;
    this.#toJson = toJson;
  }

  /** The state to resume from, or undefined if no pass has finished. Throws if it is malformed. */
  load({ saved }: Pick<Workspace, 'saved'>): State | undefined {
    return saved === undefined ? undefined : validate(this.#schema, saved, `saved ${this.#name}`);
  }

  /** Ends a pass: makes the scratch array durable, then records the state. */
  save(workspace: Pick<Workspace, 'finishPass'>, state: State): Promise<void> {
    return workspace.finishPass(this.#toJson(state));
  }
}
