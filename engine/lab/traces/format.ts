// What a trace format must provide, and the requests that it produces.
import type { Fields, Separator } from './fields.js';
import type { Requeues } from './requeues.js';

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

/** What a format may need beyond the line. It lasts for one pass over a trace. */
export interface Pass {
  readonly lbaBytes: number;
  readonly requeues: Requeues;
}

export interface TraceFormat {
  readonly separator: Separator;
  readonly columns: readonly string[];
  /** Matches the first line that is neither a header nor a comment. */
  readonly signature: RegExp;
  /** Emits the line's requests, which may be none. Throws `BadLine`. */
  parse(fields: Fields, emit: (request: TraceRequest) => void, pass: Pass): void;
}

export const OPCODES = new Map<string, TraceRequest['kind']>([
  ['r', 'read'],
  ['w', 'write'],
]);
