import { type LogicalPage, NO_PAGE } from '../../ftl/page-tag.js';

export const TIERS = ['flash', 'array'] as const;
export type Tier = (typeof TIERS)[number];

export const NEVER = 0;
/** In the year 10,889. */
export const MAX_EXPIRES_AT = 2 ** 48 - 1;

/** What decides the length of a value's record. It is compressed just when the two sizes differ. */
export interface ValueSizes {
  /** As stored. All of the layout follows from this one. */
  readonly sizeBytes: number;
  /** As the application sees it. */
  readonly plainBytes: number;
  /** Milliseconds since 1970; by default `NEVER`. */
  readonly expiresAt?: number;
}

export function isCompressed({ sizeBytes, plainBytes }: ValueSizes): boolean {
  return sizeBytes !== plainBytes;
}

export function uncompressed(sizeBytes: number): ValueSizes {
  return { sizeBytes, plainBytes: sizeBytes };
}

/** No LZ4 block stands for more than this many times its size. */
export const MAX_COMPRESSION_RATIO = 255;

/**
 * Where one version of a value lies. Its body, all its whole pages, is a chain of pages that it
 * owns. The remainder follows the key in a log record. So no size of value wastes a page.
 */
export interface Placement extends ValueSizes {
  /** The log page in which the record starts, and its offset there. */
  readonly page: LogicalPage;
  readonly offset: number;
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
