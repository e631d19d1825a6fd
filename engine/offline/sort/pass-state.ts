/** What a sort counts as it goes. */
export interface SortTally {
  passes: number;
  records: number;
  bytes: number;
  runs: number;
}

/** What the passes after the first need, beside their runs or buckets. A job saves it as JSON. */
export interface PassState {
  readonly blockBytes: number;
  /** In base64. */
  readonly preamble: string;
  readonly tally: SortTally;
  readonly warnings?: readonly string[];
}
