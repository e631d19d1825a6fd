import { type Description, descriptionSchema } from '../offline/vectors/description.js';
import type { Values } from '../store/values.js';

export interface ListedVector extends Description {
  readonly key: string;
}

/** The values of a store that vector operations wrote, and that their keys still hold. */
export async function vectorsIn(values: Values): Promise<ListedVector[]> {
  const vectors: ListedVector[] = [];
  for (const key of values.notes.rows().keys()) {
    const input = values.open(key);
    const note = await values.notes.recall(key, input).finally(() => input.close());
    const { data } = descriptionSchema.safeParse(note);
    if (data) vectors.push({ key, ...data });
  }
  return vectors;
}
