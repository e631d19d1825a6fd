import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** In memory where the host allows, since a sync then costs nothing. */
const ROOT = fs.existsSync('/dev/shm') ? '/dev/shm' : tmpdir();

/** An empty folder that lasts until the current test ends. */
export function tempFolder() {
  const folder = fs.mkdtempSync(join(ROOT, 'wearwell-test-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Each file's time of last change and its bytes, to show that a folder was left alone. */
export function folderState(folder: string) {
  return fs.readdirSync(folder).map((name) => {
    const path = join(folder, name);
    // Reading the lock file would drop this process's lock on it.
    const bytes = name === 'lock' ? '' : fs.readFileSync(path, 'latin1');
    return { name, changedAt: fs.statSync(path).mtimeMs, bytes };
  });
}
