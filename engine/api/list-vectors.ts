import { nodeHost } from '../../devices/host/node-host.js';
import { type Description, descriptionSchema } from '../offline/vectors/description.js';
import { openCore } from '../store/open.js';

export interface ListedVector extends Description {
  readonly key: string;
}

/** The values of a store that vector operations wrote, and that their keys still hold. */
export async function listVectors(directory: string): Promise<ListedVector[]> {
  const { values } = openCore(nodeHost, directory, { readOnly: true, background: false });
  try {
    const vectors: ListedVector[] = [];
    for (const key of values.notes.rows().keys()) {
      const input = values.open(key);
      const note = await values.notes.recall(key, input).finally(() => input.close());
      const { data } = descriptionSchema.safeParse(note);
      if (data) vectors.push({ key, ...data });
    }
    return vectors;
  } finally {
    await values.close();
  }
}
