import type { TextWindow } from './text-window.js';

/** Turns the records of one kind of table into frames. All inputs of a sort share one. */
export interface Framer {
  /** What messages call a record. */
  readonly unit: 'row' | 'line';
  /** Reads what comes before an input's records, and says how much that is. */
  begin(window: TextWindow): { readonly headBytes: number; readonly headRows: number };
  /** Frames some whole records from the front of `text`: none only if the first is cut short. */
  frame(text: Uint8Array, isLast: boolean, place: Place): Framed;
  /** Throws if the inputs, now read to their ends, cannot be what was meant. */
  finish(): void;
}

/** Of a record, counted from 1 as a spreadsheet would: a quoted line break starts no row. */
export interface Place {
  readonly file: string;
  readonly row: number;
}

export interface Framed {
  /** Valid until the next use of the kernel. */
  readonly frames: Uint8Array;
  readonly textBytes: number;
  readonly rowCount: number;
}

/** Keeps the first warning of each kind. */
export type Warn = (kind: string, message: string) => void;
