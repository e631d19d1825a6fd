import { createRequire } from 'node:module';
import type * as Zod from 'zod';

const load: (name: 'zod') => typeof Zod = createRequire(import.meta.url);

/**
 * Import zod from here. As an ES module it opens its 60 or so locale files all at once, which fails
 * in a process that may have only 64 open; as CommonJS it reads them one at a time.
 */
export const z: typeof Zod.z = load('zod').z;

// eslint-disable-next-line @typescript-eslint/no-namespace -- keeps zod's own names for its types
export declare namespace z {
  type infer<Schema> = Zod.infer<Schema>;
  type ZodType<Output = unknown, Input = unknown> = Zod.ZodType<Output, Input>;
}
