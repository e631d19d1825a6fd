import { execFileSync } from 'node:child_process';

/** Debian's python3-numpy belongs to the system's Python, which need not be first on the path. */
const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';

/** Runs a script in `folder`, with numpy as `np` and a seeded `rng`, and returns what it prints. */
export function numpy(folder: string, script: string) {
  const preamble = 'import json, numpy as np\nrng = np.random.default_rng(1)\n';
  return execFileSync(PYTHON, ['-W', 'ignore', '-c', preamble + script], {
    cwd: folder,
    encoding: 'utf8',
  }).trim();
}
