import type { Fields } from './fields.js';
import { SECTOR_BYTES, type TraceFormat, type TraceRequest } from './format.js';

const OPERATIONS = new Map<string, TraceRequest['kind']>([
  ['R', 'read'],
  ['W', 'write'],
  ['D', 'discard'],
]);

/** The default output of blkparse. A request shows at every stage, and counts at its first D. */
export const blkparse: TraceFormat = {
  separator: 'space',
  columns: ['maj,min', 'cpu', 'seq', 'seconds', 'pid', 'action', 'RWBS', 'sector', '+', 'sectors'],
  signature: /^\d+,\d+\s+\d+\s+\d+\s+\d+\.\d+\s+\d+\s+[a-z]/i,
  parse(fields, emit, { requeues }) {
    const device = fields.text(0, 'device');
    const isSummary = !/^\d/.test(device);
    if (isSummary) return;
    const action = fields.text(5, 'action');
    if (action === 'C') requeues.complete(keyOf(fields, device));
    if (action === 'R') requeues.requeue(keyOf(fields, device));
    if (action !== 'D' || !requeues.dispatch(keyOf(fields, device))) return;
    const seconds = fields.decimal(3, 'time');
    const flags = fields.text(6, 'RWBS field');
    // An F before the operation is a flush; one after it forces unit access.
    const flushes = flags.startsWith('F');
    if (flushes) emit({ seconds, device, offsetBytes: 0, lengthBytes: 0, kind: 'flush' });
    const kind = OPERATIONS.get(flags.charAt(flushes ? 1 : 0));
    if (!kind && !/^[FN]/.test(flags)) throw fields.refusal(6, 'RWBS field', 'flags such as WS');
    if (!kind || !hasSectors(fields)) return;
    const offsetBytes = fields.whole(7, 'sector') * SECTOR_BYTES;
    const lengthBytes = fields.whole(9, 'sector count') * SECTOR_BYTES;
    emit({ seconds, device, offsetBytes, lengthBytes, kind });
  },
};

/** The same at every stage of a request, though the other flags and the length may change. */
function keyOf(fields: Fields, device: string): string {
  const operation = fields.count > 6 ? fields.text(6, 'RWBS field').charAt(0) : '';
  const hasPlace = fields.count > 9 && fields.text(8, 'sector count') === '+';
  return device + operation + (hasPlace ? fields.text(7, 'sector') : '');
}

/** An empty request goes straight to its [process]; a SCSI command has a byte count and (bytes). */
function hasSectors(fields: Fields): boolean {
  return !fields.text(7, 'sector').startsWith('[') && !/^[[(]/.test(fields.text(8, 'sector count'));
}
