import { OPCODES, type TraceFormat } from './format.js';

/**
 * The Storage Performance Council's format, revision 1.0.1. It leaves the size of a block to each
 * trace's description, and allows more fields after these.
 */
export const spc: TraceFormat = {
  separator: 'comma',
  columns: ['ASU', 'LBA', 'size', 'opcode', 'timestamp'],
  signature: /^\d+(\.0+)?,[^,]*,[^,]*,[rw],/i,
  parse(fields, emit, { lbaBytes }) {
    emit({
      seconds: fields.decimal(4, 'timestamp'),
      device: fields.text(0, 'ASU'),
      offsetBytes: fields.whole(1, 'LBA') * lbaBytes,
      lengthBytes: fields.whole(2, 'size'),
      kind: fields.choice(3, 'opcode', OPCODES),
    });
  },
};
