import type { LogicalPage } from '../../ftl/page-tag.js';

/**
 * Where one version of a value lies. Its body, all its whole pages, is a chain of pages that it
 * owns. Its tail, the rest, follows the key in a log record. So no size of value wastes a page.
 */
export interface Placement {
  /** The log page in which the record starts, and its offset there. */
  readonly page: LogicalPage;
  readonly offset: number;
  readonly sizeBytes: number;
  /** `NO_PAGE` for a value shorter than a page. */
  readonly body: LogicalPage;
}
