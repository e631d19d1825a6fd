import { OPCODES, type TraceFormat } from './format.js';

/** Alibaba's cloud block storage traces, in bytes and microseconds. */
export const alibaba: TraceFormat = {
  separator: 'comma',
  columns: ['device_id', 'opcode', 'offset', 'length', 'timestamp'],
  signature: /^\d+(\.0+)?,[rw],[^,]*,[^,]*,/i,
  parse(fields, emit) {
    emit({
      seconds: fields.decimal(4, 'timestamp') / 1e6,
      device: fields.text(0, 'device'),
      offsetBytes: fields.whole(2, 'offset'),
      lengthBytes: fields.whole(3, 'length'),
      kind: fields.choice(1, 'opcode', OPCODES),
    });
  },
};
