import type { SortSpec } from './spec.js';

/** The spec of a sort, with one input and no output. */
export interface CheckSpec extends Omit<SortSpec, 'input' | 'output'> {
  readonly input: string;
}

export interface Disorder {
  /** Of the line or record, from 1. A header counts. */
  readonly number: number;
  /** Where it starts in the input. */
  readonly offsetBytes: number;
  /** The start of the line, read as UTF-8. Absent for a record. */
  readonly line?: string;
}

export interface CheckResult {
  readonly isSorted: boolean;
  /** Lines or records read. */
  readonly count: number;
  /** The first that belongs before its predecessor or, under `unique`, equals it. */
  readonly disorder?: Disorder;
  /** What may have been misread. Absent if there is nothing to say. */
  readonly warnings?: string[];
}
