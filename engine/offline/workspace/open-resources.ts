import type { DiskArray } from '../../../devices/array/disk-array.js';
import { invariant } from '../../../devices/error.js';
import type { HostFile } from '../../../devices/host/host-file.js';
import type { Input } from '../../io/input.js';
import type { Draft } from './draft.js';

/** What a workspace has opened for an operation, and must close however that ends. */
export class OpenResources {
  scratch: DiskArray | undefined;
  readonly #inputs = new Set<Input>();
  readonly #drafts: Draft[] = [];
  readonly #files: HostFile[] = [];

  /** An input that the operation closes is forgotten, so any number can pass through. */
  addInput(input: Input): Input {
    this.#inputs.add(input);
    return { ...input, close: () => void (this.#inputs.delete(input) && input.close()) };
  }

  addDraft(draft: Draft): Draft {
    this.#drafts.push(draft);
    return draft;
  }

  addFile(file: HostFile): HostFile {
    this.#files.push(file);
    return file;
  }

  scratchOf(blockBytes: number, make: () => DiskArray): DiskArray {
    this.scratch ??= make();
    invariant(this.scratch.blockBytes === blockBytes, 'an operation has one scratch array');
    return this.scratch;
  }

  /** Commits the outputs if `work` succeeds, and discards them if not. */
  async during<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await work();
      signal.throwIfAborted();
      for (const input of this.#inputs) input.close();
      this.#inputs.clear();
      for (; this.#drafts.length > 0; this.#drafts.shift()) await this.#drafts[0].commit();
      return result;
    } finally {
      for (const draft of this.#drafts) await draft.discard();
      for (const input of this.#inputs) input.close();
      for (const file of this.#files) file.close();
      await this.scratch?.idle();
      this.scratch?.close();
    }
  }
}
