import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';

const CLASSIC_LEVEL_ASSERTIONS = 5168;
const GET_SYNC_ASSERTIONS = 460;

/** Only a client has anything switched off, and that is `getSync`. */
test.each([
  ['alone', CLASSIC_LEVEL_ASSERTIONS],
  ['owner', CLASSIC_LEVEL_ASSERTIONS],
  ['client', CLASSIC_LEVEL_ASSERTIONS - GET_SYNC_ASSERTIONS],
])("abstract-level's own suite passes: %s", async (role, assertions) => {
  const args = ['--import', 'tsx', 'test/interop/level-suite.ts', tempFolder(), role];
  const run = promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 });
  const { stdout } = await run.catch((failure) => failure);
  expect(stdout.match(/^not ok.*/gm)).toBeNull();
  expect(Number(/^# pass +(\d+)/m.exec(stdout)[1])).toBeGreaterThanOrEqual(assertions);
});
