// What a trace format must provide, and the requests that it produces.
import type { Fields, Separator } from './fields.js';

export const SECTOR_BYTES = 512;

export interface TraceRequest {
  readonly kind: 'read' | 'write' | 'discard' | 'flush';
  /** As the trace names it. Each device is an address space of its own. */
  readonly device: string;
  readonly offsetBytes: number;
  readonly lengthBytes: number;
  /** From any origin; undefined in a format without times. */
  readonly seconds: number | undefined;
}

export interface TraceFormat {
  readonly separator: Separator;
  readonly columns: readonly string[];
  /** Matches the first line that is neither a header nor a comment. */
  readonly signature: RegExp;
  /** Emits the line's requests, which may be none. Throws `BadLine`. */
  parse(fields: Fields, emit: (request: TraceRequest) => void, lbaBytes: number): void;
}

export const OPCODES = new Map<string, TraceRequest['kind']>([
  ['r', 'read'],
  ['w', 'write'],
]);
