import type { Fields } from './fields.js';
import { SECTOR_BYTES, type TraceFormat, type TraceRequest } from './format.js';

const TYPES = new Map<string, TraceRequest['kind']>([
  ['0', 'write'],
  ['1', 'read'],
]);

const HEXADECIMAL = /^(0x)?[\da-f]+$/i;
/** MQSim's ticks in one of DiskSim's. */
export const NANOS_PER_MILLI = 1e6;

/** The two simulators share their columns, and differ in the unit of time and in the last column. */
function simulatorFormat(
  ticksPerSecond: number,
  time: RegExp,
  kindOf: (fields: Fields) => TraceRequest['kind'],
): TraceFormat {
  return {
    separator: 'space',
    columns: ['time', 'device', 'sector', 'sectors', 'type'],
    signature: new RegExp(`^(${time.source})(\\s+\\d+){3}\\s+(0x)?[\\da-f]+$`, 'i'),
    parse(fields, emit) {
      if (fields.count > 5) throw fields.refusal(5, 'rest of the line', 'empty');
      emit({
        seconds: fields.decimal(0, 'time') / ticksPerSecond,
        device: fields.text(1, 'device'),
        offsetBytes: fields.whole(2, 'sector') * SECTOR_BYTES,
        lengthBytes: fields.whole(3, 'sector count') * SECTOR_BYTES,
        kind: kindOf(fields),
      });
    },
  };
}

/** Milliseconds, and hexadecimal flags of which bit 0 means a read. */
export const disksim = simulatorFormat(1e3, /\d+\.\d*|\.\d+|[\d.]+e-\d+/, (fields) => {
  const flags = fields.text(4, 'type');
  if (!HEXADECIMAL.test(flags)) throw fields.refusal(4, 'type', 'hexadecimal flags');
  return parseInt(flags.slice(-1), 16) % 2 === 1 ? 'read' : 'write';
});

/** Whole nanoseconds. A DiskSim trace may start with lines just like these. */
export const mqsim = simulatorFormat(1e9, /\d+/, (fields) => fields.choice(4, 'type', TYPES));

/** Watches a trace that started like MQSim's for what only DiskSim writes. */
export class DisksimSigns {
  #firstLine: number | undefined;
  #lineCount = 0;
  #fractionCount = 0;

  /** Whether this line is the first sign. */
  isFirstIn(fields: Fields, line: number): boolean {
    if (fields.count !== 5) return false;
    const hasFraction = !fields.isDigits(0) && /\.\d*$|e-/i.test(fields.text(0, 'time'));
    this.#lineCount++;
    if (hasFraction) this.#fractionCount++;
    if (this.#firstLine !== undefined) return false;
    const type = fields.text(4, 'type');
    if (!hasFraction && (TYPES.has(type) || !HEXADECIMAL.test(type))) return false;
    this.#firstLine = line;
    return true;
  }

  /** The line that decided, if fractions are so rare that it may be a damaged one of MQSim's. */
  get doubtfulLine(): number | undefined {
    return 100 * this.#fractionCount < this.#lineCount ? this.#firstLine : undefined;
  }
}
