import { type LogicalPage, NO_PAGE } from '../../ftl/page-tag.js';

export const TIERS = ['flash', 'array'] as const;
export type Tier = (typeof TIERS)[number];

/**
 * Where one version of a value lies. Its body, all its whole pages, is a chain of pages that it
 * owns. The remainder follows the key in a log record. So no size of value wastes a page.
 */
export interface Placement {
  /** The log page in which the record starts, and its offset there. */
  readonly page: LogicalPage;
  readonly offset: number;
  readonly sizeBytes: number;
  /** `NO_PAGE` for a value shorter than a page, and below that for a reference to the array. */
  readonly body: LogicalPage;
}

/** On the flash, a value of the array tier is a value of this size that holds its id. */
export const REFERENCE_BYTES = 4;
export const MAX_ARRAY_ID = 2 ** 31 - 2;

export function referenceTo(arrayId: number): Placement['body'] {
  return NO_PAGE - 1 - arrayId;
}

/** Undefined for a value of the flash tier. */
export function arrayIdOf({ body }: Pick<Placement, 'body'>): number | undefined {
  return body < NO_PAGE ? NO_PAGE - 1 - body : undefined;
}
