import { type Draft, inOrder } from '../../offline/workspace/draft.js';
import type { ValueSink } from '../../store/value-sink.js';

/** An operation's output as a key's value. It replaces the old value only when it is committed. */
export function keyDraft(key: string, sink: ValueSink): Draft {
  const queue = inOrder(`the key ${JSON.stringify(key)}`, (source) => sink.write(source));
  return {
    ...queue,
    commit: () => queue.commit().then(() => sink.finish()),
    discard: () => queue.discard().then(() => sink.abandon()),
  };
}
