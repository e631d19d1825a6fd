import type { Fields } from './fields.js';
import { SECTOR_BYTES, type TraceFormat, type TraceRequest } from './format.js';

const OPERATIONS = new Map<string, TraceRequest['kind']>([
  ['R', 'read'],
  ['W', 'write'],
  ['D', 'discard'],
]);

/** The default output of blkparse. A request shows at every stage, and counts at D, its dispatch. */
export const blkparse: TraceFormat = {
  separator: 'space',
  columns: ['maj,min', 'cpu', 'seq', 'seconds', 'pid', 'action', 'RWBS', 'sector', '+', 'sectors'],
  signature: /^\d+,\d+\s+\d+\s+\d+\s+\d+\.\d+\s+\d+\s+[a-z]/i,
  parse(fields, emit) {
    const device = fields.text(0, 'device');
    const isSummary = !/^\d/.test(device);
    if (isSummary || fields.text(5, 'action') !== 'D') return;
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

/** An empty request goes straight to its [process]; a SCSI command has a byte count and (bytes). */
function hasSectors(fields: Fields): boolean {
  return !fields.text(7, 'sector').startsWith('[') && !/^[[(]/.test(fields.text(8, 'sector count'));
}
