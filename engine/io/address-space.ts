// What `ulimit -v` leaves to this process. Node reserves far more address space than it uses
// memory, and mostly ends the process when it finds none. Only Linux is asked: elsewhere there is
// taken to be no limit.
import { WearwellError } from '../../devices/error.js';
import { nodeHost } from '../../devices/host/node-host.js';

/** With this flag of Node's, WebAssembly checks its bounds in code and reserves only what it uses. */
export const NO_GUARD_REGIONS = '--disable-wasm-trap-handler';

/** Always left free, for the heap to grow into and for the stacks of Node's I/O threads. */
const MARGIN_BYTES = 96 * 2 ** 20;
/** The figures lie well within this much of their files. */
const PROC_FILE_BYTES = 8192;

/** In bytes; `Infinity` if there is none. */
export function addressSpaceLimit(): number {
  return processFigure('limits', /^Max address space +(\d+)/m) ?? Infinity;
}

export function hasAddressSpace(bytes: number): boolean {
  const limitBytes = addressSpaceLimit();
  if (limitBytes === Infinity) return true;
  const usedBytes = 1024 * (processFigure('status', /^VmSize:\s+(\d+) kB/m) ?? 0);
  return usedBytes + bytes + MARGIN_BYTES <= limitBytes;
}

/** Whether each WebAssembly memory, however small, takes 10 GiB of address space. */
export function usesGuardRegions(): boolean {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(/\s+/) ?? [])];
  return !flags.includes(NO_GUARD_REGIONS);
}

export function outOfAddressSpace(action: string, remedy: string): WearwellError {
  const limit = `${Math.round(addressSpaceLimit() / 2 ** 20)} MiB`;
  return new WearwellError(
    'IO',
    `cannot ${action}: the address space is limited to ${limit}; raise ulimit -v, or ${remedy}`,
  );
}

function processFigure(file: string, pattern: RegExp): number | undefined {
  try {
    const match = pattern.exec(startOf(`/proc/self/${file}`));
    return match ? Number(match[1]) : undefined;
  } catch {
    return undefined;
  }
}

/** A file in /proc has no size to ask for. */
function startOf(path: string): string {
  const text = Buffer.alloc(PROC_FILE_BYTES);
  const descriptor = nodeHost.open(path, 'read');
  try {
    return text.toString('latin1', 0, nodeHost.read(descriptor, text, 0, text.length, 0));
  } finally {
    nodeHost.close(descriptor);
  }
}
