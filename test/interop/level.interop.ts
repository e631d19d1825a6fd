import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';

const CLASSIC_LEVEL_ASSERTIONS = 5168;

test("abstract-level's own suite passes, with nothing switched off", async () => {
  const args = ['--import', 'tsx', 'test/interop/level-suite.ts', tempFolder()];
  const run = promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 });
  const { stdout } = await run.catch((failure) => failure);
  expect(stdout.match(/^not ok.*/gm)).toBeNull();
  expect(Number(/^# pass +(\d+)/m.exec(stdout)[1])).toBeGreaterThanOrEqual(
    CLASSIC_LEVEL_ASSERTIONS,
  );
});
