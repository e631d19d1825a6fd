// Many bundles begin with a banner that imports `createRequire`, and that name would clash with it.
import nodeModule from 'node:module';

/**
 * A `require` that looks for packages from where this code lies, which may be an application's
 * bundle. A CommonJS bundle has an empty `import.meta`, and a `__filename` in its place.
 */
export function localRequire(): NodeJS.Require {
  return nodeModule.createRequire(import.meta.url || __filename);
}
