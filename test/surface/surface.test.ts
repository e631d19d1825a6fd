import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeSurface } from './declarations.js';

const root = join(import.meta.dirname, '../..');
const { exports } = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));

/** From each entry point of the package to its source. */
const entryPoints = Object.fromEntries(
  Object.keys(exports)
    .filter((entry) => exports[entry].default)
    .map((entry) => [
      entry.replace('.', 'wearwell'),
      join(root, exports[entry].default.replace(/^\.\/dist\/(.*)\.js$/, '$1.ts')),
    ]),
);

// Programs depend on every line of surface.txt. A release may add lines, with `npm test -- -u`.
test('the public surface is the one on record', async () => {
  await expect(describeSurface(root, entryPoints)).toMatchFileSnapshot('surface.txt');
});

test('these exports exist at run time, and the rest are types', async () => {
  const found = {};
  for (const [entry, source] of Object.entries(entryPoints)) {
    found[entry] = Object.keys(await import(source))
      .sort()
      .join(' ');
  }
  expect(found).toMatchInlineSnapshot(`
    {
      "wearwell": "WearwellError connect open repair",
      "wearwell/devices": "BlockFailure DiskArray FileMedium MemoryMedium Nand PRESETS StepMeter WearwellError cachingPrefetching greedyWriting lazyPrefetching manyWriting nandPart",
      "wearwell/ftl": "BlockDevice POLICY_NAMES STRATEGY_NAMES WORKLOAD_NAMES erasuresOf lowerBound planMovement problemFromGroups programsOf randomProblem simulate sparesNeeded",
      "wearwell/keyv": "KeyvWearwell",
      "wearwell/level": "WearwellLevel",
      "wearwell/offline": "WearwellError adviseBand bmmc checkOrder permute sort transpose vector",
    }
  `);
});
