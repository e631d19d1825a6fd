import { SECTOR_BYTES, type TraceFormat, type TraceRequest } from './format.js';

const TYPES = new Map<string, TraceRequest['kind']>([
  ['0', 'write'],
  ['1', 'read'],
]);

/** The two simulators share their columns, and differ in the unit of time. */
function simulatorFormat(ticksPerSecond: number, signature: RegExp): TraceFormat {
  return {
    separator: 'space',
    columns: ['time', 'device', 'sector', 'sectors', 'type'],
    signature,
    parse(fields, emit) {
      if (fields.count > 5) throw fields.refusal(5, 'rest of the line', 'empty');
      emit({
        seconds: fields.decimal(0, 'time') / ticksPerSecond,
        device: fields.text(1, 'device'),
        offsetBytes: fields.whole(2, 'sector') * SECTOR_BYTES,
        lengthBytes: fields.whole(3, 'sector count') * SECTOR_BYTES,
        kind: fields.choice(4, 'type', TYPES),
      });
    },
  };
}

/** Milliseconds, with a fraction. */
export const disksim = simulatorFormat(1e3, /^\d+\.\d*(\s+\d+){4}$/);
/** Whole nanoseconds. */
export const mqsim = simulatorFormat(1e9, /^\d+(\s+\d+){4}$/);
