import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Random } from '../../../devices/random.ts';
import { median } from '../harness.ts';

export const MEMORY_BYTES = 64 * 2 ** 20;
const THREADS = '2';

const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

export interface Files {
  readonly folder: string;
  readonly input: string;
  readonly output: string;
  /** Whether the input is evicted from the page cache before each run. */
  readonly isCold: boolean;
}

export interface Case {
  /** Selects the case on the command line. */
  readonly id: string;
  readonly name: string;
  readonly piece: (random: Random) => string | Buffer;
  /** For GNU sort, and for Wearwell unless it has `ownFlags`, which make the input records. */
  readonly flags?: string[];
  readonly ownFlags?: string[];
  /** The same order in SQL; without flags, that of whole lines. */
  readonly orderBy?: string;
  /** Against GNU sort. */
  readonly target?: number;
}

interface Peer {
  readonly name: string;
  /** Undefined if it cannot do this case. */
  time(
    work: Case,
    repeats: number,
  ): { seconds: number; checksum: string; note?: string } | undefined;
}

/** The median seconds of a whole process, and a checksum of its output. */
function measure([command, ...args]: string[], files: Files, repeats: number) {
  const { folder, input, output, isCold } = files;
  // Settings such as NODE_EXTRA_CA_CERTS would add to every start.
  const { PATH, NODE_PATH } = process.env;
  const env = { PATH, NODE_PATH, TMPDIR: folder, LC_ALL: 'C' };
  const runs = Array.from({ length: repeats }, () => {
    rmSync(output, { force: true });
    if (isCold) execFileSync('dd', [`if=${input}`, 'iflag=nocache', 'count=0', 'status=none']);
    const start = performance.now();
    // STXXL leaves logs in the working folder.
    const { status, stderr } = spawnSync(command, args, { env, cwd: folder, encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    return { seconds: (performance.now() - start) / 1000, stderr };
  });
  const checksum = execFileSync('cksum', [output], { encoding: 'utf8' });
  rmSync(output);
  return { seconds: median(runs.map(({ seconds }) => seconds)), checksum, runs };
}

export function wearwell(
  files: Files,
  flags: string[],
  repeats: number,
  memoryBytes = MEMORY_BYTES,
) {
  const node = [process.execPath, '--require', pathOf('../report-peak.cjs')];
  const command = [...node, pathOf('../../../dist/wearwell.cjs'), 'sort', ...flags, files.input];
  const resources = ['-S', String(memoryBytes), '--threads', THREADS];
  const result = measure([...command, ...resources, '-o', files.output], files, repeats);
  const peakKiB = Math.max(...result.runs.map(({ stderr }) => Number(/\d+\s*$/.exec(stderr))));
  return { ...result, peakMegabytes: (peakKiB * 1024) / 1e6 };
}

function gnuSort(files: Files): Peer {
  const command = ['sort', `-S${MEMORY_BYTES}b`, `--parallel=${THREADS}`, '-o', files.output];
  return {
    name: 'GNU sort',
    time: ({ flags = [] }, repeats) => measure([...command, ...flags, files.input], files, repeats),
  };
}

function stxxl(files: Files): Peer | string {
  const program = join(files.folder, 'stxxl-sort');
  const compile = (...args: string[]) => spawnSync('g++', args, { encoding: 'utf8', input: '' });
  if (compile('-E', '-x', 'c++', '-include', 'stxxl/version.h', '-').status !== 0) {
    return 'STXXL is not installed; on Debian, run: apt-get install g++ libstxxl-dev';
  }
  const flags = ['-std=c++14', '-O3', '-march=native', '-DNDEBUG', '-w', '-fopenmp', '-pthread'];
  const command = [program, files.input, files.output, join(files.folder, 'stxxl-disk')];
  function time({ ownFlags }: Case, repeats: number) {
    if (!ownFlags) return undefined;
    if (!existsSync(program)) {
      const { status, stderr } = compile(
        ...flags,
        pathOf('stxxl-sort.cpp'),
        '-lstxxl',
        '-o',
        program,
      );
      if (status !== 0) throw new Error(stderr);
    }
    return measure([...command, String(MEMORY_BYTES), THREADS], files, repeats);
  }
  return { name: 'STXXL', time };
}

/** It may fail within the budget. It then gets half as much again, until it finishes. */
export function duckDb(files: Files, scriptName = 'duckdb-sort.cjs'): Peer | string {
  try {
    createRequire(import.meta.url).resolve('@duckdb/node-api');
  } catch {
    return (
      'DuckDB is not installed; run: npm install --prefix DIR @duckdb/node-api, ' +
      'and set NODE_PATH to the full path of DIR/node_modules'
    );
  }
  const script = [process.execPath, pathOf(scriptName)];
  const command = [...script, files.input, files.output, join(files.folder, 'duckdb-scratch')];
  function time({ flags, orderBy = flags ? undefined : 'line' }: Case, repeats: number) {
    if (!orderBy) return undefined;
    for (let bytes = MEMORY_BYTES; ; bytes *= 1.5) {
      try {
        const note = bytes > MEMORY_BYTES ? `in ${bytes / 2 ** 20} MiB` : undefined;
        return { ...measure([...command, String(bytes), THREADS, orderBy], files, repeats), note };
      } catch (error) {
        if (!/Out of Memory/.test(error.message) || bytes > 8 * MEMORY_BYTES) throw error;
      }
    }
  }
  return { name: 'DuckDB', time };
}

/** Prints how to get each of the others. */
export function installedPeers(files: Files): Peer[] {
  const found = [gnuSort, stxxl, duckDb].map((find) => find(files));
  for (const absent of found.filter((peer) => typeof peer === 'string')) console.log(absent);
  return found.filter((peer) => typeof peer !== 'string');
}
