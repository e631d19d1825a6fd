import type { LogicalPage } from '../page-tag.js';

/** Decides which block to collect, and which pages belong together. */
export interface CollectionPolicy {
  /** Streams fill separate blocks. They are numbered from the coldest, 0. */
  readonly streamCount: number;
  /**
   * The stream for a page that the user writes. Called once a write, so a policy can learn from it.
   */
  streamForWrite(page: LogicalPage): number;
  /** The stream for a page that collection moves. */
  streamForCopy(page: LogicalPage): number;
  /**
   * The block with the highest score is the victim. `age` counts the device's programs since the
   * block was filled. At one live fraction, the score must not fall with age.
   */
  score(liveFraction: number, age: number): number;
  /** Called when logical pages are added, for a policy that keeps something for each. */
  grow?(logicalPageCount: number): void;
}

export type PolicyFactory = (logicalPageCount: number) => CollectionPolicy;

/** For policies that keep all pages together. */
export const ONE_STREAM: Omit<CollectionPolicy, 'score'> = {
  streamCount: 1,
  streamForWrite: () => 0,
  streamForCopy: () => 0,
};
