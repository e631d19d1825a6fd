import { defineConfig } from 'vitest/config';

// These tests need other programs; .ci/run installs them.
export default defineConfig({
  test: { include: ['test/{docs,interop}/*.interop.ts'], testTimeout: 240_000, maxWorkers: 2 },
});
