import { devNull } from 'node:os';
import { asWearwellError, systemCode } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';

/** Node reads many modules of an import at once: for the largest operation, about 20. */
const DESCRIPTORS_TO_LOAD = 32;

/**
 * Wraps an `import()` of code that most programs never need. Node remembers a failed import until
 * the process ends, so while descriptors are short the function returned fails without trying, and
 * can be called again. Whatever the store itself needs is imported statically instead.
 */
export function onDemand<Code>(load: () => Promise<Code>): () => Promise<Code> {
  let loading: Promise<Code> | undefined;
  return async () => {
    if (!loading) checkSpareDescriptors(DESCRIPTORS_TO_LOAD);
    return (loading ??= load());
  };
}

/** Throws `IO` unless the process can open `count` more files. */
export function checkSpareDescriptors(count: number): void {
  const held: number[] = [];
  try {
    while (held.length < count) held.push(nodeHost.open(devNull, 'read'));
  } catch (error) {
    // Any other failure, such as a sandbox with no null device, says nothing about descriptors.
    if (systemCode(error) !== 'EMFILE' && systemCode(error) !== 'ENFILE') return;
    throw asWearwellError(error, `find ${count} free file descriptors`);
  } finally {
    for (const descriptor of held) nodeHost.close(descriptor);
  }
}
