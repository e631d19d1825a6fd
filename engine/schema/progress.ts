/** How far a job or an offline operation has come. */
export interface JobProgress {
  /** What the job is doing, in a word or two. */
  readonly phase: string;
  readonly done: number;
  readonly total: number;
}
