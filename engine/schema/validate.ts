import { invalidArgument } from '../../devices/error.js';
import type { z } from './zod.js';

/** Checks what a caller passed, and names the first thing wrong with it. */
export function validate<Value>(schema: z.ZodType<Value>, given: unknown, what: string): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const where = issue.path.length > 0 ? `${issue.path.join('.')}: ` : '';
  throw invalidArgument(`invalid ${what}: ${where}${issue.message}`);
}
