import { nodeHost } from '../../devices/host/node-host.js';
import { openKeyInput } from '../jobs/offline/key-io.js';
import { type Description, descriptionSchema } from '../offline/vectors/description.js';
import { notedKeys, recallNote } from '../store/notes.js';
import { openCore } from '../store/open.js';
import { Store } from './store.js';

export interface ListedVector extends Description {
  readonly key: string;
}

/** The values of a store that vector operations wrote, and that their keys still hold. */
export async function listVectors(directory: string): Promise<ListedVector[]> {
  const core = openCore(nodeHost, directory, { readOnly: true, background: false });
  const store = new Store(core);
  try {
    const vectors: ListedVector[] = [];
    for (const key of notedKeys(core)) {
      const input = openKeyInput(core, key);
      const note = await recallNote(core, key, input).finally(() => input.close());
      const { data } = descriptionSchema.safeParse(note);
      if (data) vectors.push({ key, ...data });
    }
    return vectors;
  } finally {
    await store.close();
  }
}
