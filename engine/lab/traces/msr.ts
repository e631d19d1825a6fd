import type { TraceFormat, TraceRequest } from './format.js';

const TICKS_PER_SECOND = 1e7;
const TYPES = new Map<string, TraceRequest['kind']>([
  ['read', 'read'],
  ['write', 'write'],
]);

/** MSR Cambridge. Its timestamps are Windows file times. */
export const msr: TraceFormat = {
  separator: 'comma',
  columns: ['Timestamp', 'Hostname', 'DiskNumber', 'Type', 'Offset', 'Size', 'ResponseTime'],
  signature: /^([^,]*,){3}(read|write),/i,
  parse(fields, emit) {
    // Unused, but without it the line may have been cut in the middle of the size.
    fields.decimal(6, 'response time');
    emit({
      seconds: fields.decimal(0, 'timestamp') / TICKS_PER_SECOND,
      device: `${fields.text(1, 'host name')}:${fields.whole(2, 'disk number')}`,
      offsetBytes: fields.whole(4, 'offset'),
      lengthBytes: fields.whole(5, 'size'),
      kind: fields.choice(3, 'type', TYPES),
    });
  },
};
