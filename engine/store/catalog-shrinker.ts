import { runPausing } from '../../devices/steps.js';
import type { PageLog } from '../../ftl/page-log.js';
import { type BudgetParts, expectedCatalogBytes } from './image-budget.js';

/** Less than this is not worth a rewrite. */
const SLACK_BYTES = 2 ** 20;

interface Parts extends BudgetParts {
  readonly ftl: Pick<PageLog, 'checkpoint'>;
}

/** Makes the catalog's file shorter, when it is longer than the store's keys and pages explain. */
export class CatalogShrinker {
  readonly #parts: Parts;
  readonly #spaceFactor: number;
  /** What the last shrinking left beyond the estimate, such as job records. */
  #unexplainedBytes = 0;

  constructor(parts: Parts, spaceFactor: number) {
    this.#parts = parts;
    this.#spaceFactor = spaceFactor;
  }

  get isOversized(): boolean {
    return this.#spaceFactor < Infinity && this.#excessBytes > this.#unexplainedBytes + SLACK_BYTES;
  }

  /** Does nothing unless the file is oversized. What the host's disk has no room for is left undone. */
  async shrink(pause: () => Promise<void>): Promise<void> {
    if (!this.isOversized) return;
    const { ftl, files } = this.#parts;
    const { catalog } = files;
    const rewriting = catalog.checkpoints.rewrite(() => ftl.checkpoint());
    const isRewritten = await runPausing(rewriting, pause);
    const isVacuumed = await runPausing(catalog.vacuum(), pause);
    if (isRewritten && isVacuumed) this.#unexplainedBytes = Math.max(0, this.#excessBytes);
  }

  get #excessBytes(): number {
    return this.#parts.files.catalog.fileBytes - expectedCatalogBytes(this.#parts);
  }
}
