import { devNull } from 'node:os';
import { asWearwellError, systemCode } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';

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
