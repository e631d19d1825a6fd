import type * as z from 'zod';
import { invalidArgument } from '../../devices/error.js';
import { shortened } from '../../devices/messages.js';

const UNITS: Readonly<Record<string, string>> = { array: ' items', string: ' characters' };

/** Checks what a caller passed, and names the first thing wrong with it. */
export function validate<Value>(schema: z.ZodType<Value>, given: unknown, what: string): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const where = issue.path.length > 0 ? `${issue.path.join('.')}: ` : '';
  // The issue may quote the caller's own keys, of any length and content.
  const problem = `invalid ${what}: ${where}${issue.message}`.replace(/\p{Cc}/gu, ' ');
  throw invalidArgument(shortened(problem), {
    options: optionsOf(issue),
    complaint: complaintOf(issue),
  });
}

/** The option at fault, then any that a refinement names in its `params` as `otherOption`. */
function optionsOf(issue: z.core.$ZodIssue): string[] {
  const options = issue.path.slice(0, 1).map(String);
  const other: unknown = issue.code === 'custom' ? issue.params?.otherOption : undefined;
  return typeof other === 'string' ? [...options, other] : options;
}

/** zod's words speak of types, which mean little to someone who typed a flag. */
function complaintOf(issue: z.core.$ZodIssue): string {
  if (issue.code === 'too_big' && issue.inclusive) {
    return `give at most ${issue.maximum}${UNITS[issue.origin] ?? ''}`;
  }
  if (issue.code === 'invalid_value' && issue.values.length > 1) {
    return `give one of ${issue.values.map((value) => JSON.stringify(value)).join('|')}`;
  }
  return issue.message;
}
