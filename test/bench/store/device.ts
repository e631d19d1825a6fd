// Bytes that reach a block device. It needs Linux and root, to put ext4 on loop devices.
import { execFile, execFileSync } from 'node:child_process';
import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { figure, inScratch, printTable, verdict } from '../harness.ts';
import { ENGINES, WORKLOADS } from './device-cases.ts';

const MIB = 2 ** 20;
const DEVICE_BYTES = 1024 * MIB;
const TRIAL = fileURLToPath(new URL('device-trial.ts', import.meta.url));
const NAMES = Object.keys(ENGINES);

export async function run(...chosen: string[]) {
  if (process.getuid?.() !== 0) return console.log('\nThe device suite needs root; skipped.');
  const rows = [];
  for (const [name, { label, target }] of Object.entries(WORKLOADS)) {
    if (chosen.length > 0 && !chosen.includes(name)) continue;
    // Bytes hardly depend on speed, so the engines run side by side, each on a device of its own.
    const [ours, level, sqlite, lmdb] = await Promise.all(
      NAMES.map((engine) => trial(engine, name)),
    );
    const ratio = ours.bytesPerUserByte / Math.min(level.bytesPerUserByte, sqlite.bytesPerUserByte);
    const boundBytes = 2 * ours.storedBytes + 16 * MIB;
    rows.push([
      label,
      ...[ours, level, sqlite, lmdb].map(({ bytesPerUserByte }) => figure(bytesPerUserByte)),
      `${ratio.toFixed(2)}×`,
      verdict(ratio, '≤', target),
      [ours.liveBytes, ours.longestBytes, boundBytes, level.longestBytes]
        .map((bytes) => (bytes / MIB).toFixed(1))
        .join(' / '),
    ]);
  }
  const sizes = 'MiB: live / our files / their bound / classic-level';
  printTable('Device bytes per user byte', ['Work', ...NAMES, 'Ratio', 'Target', sizes], rows);
}

function trial(engine: string, workload: string) {
  return inScratch(async (directory) => {
    const [image, mount] = [join(directory, 'device'), join(directory, 'mount')];
    writeFileSync(image, '');
    truncateSync(image, DEVICE_BYTES);
    mkdirSync(mount);
    // Left lazy, the file system would still be writing its own tables during the count.
    const eager = 'lazy_itable_init=0,lazy_journal_init=0';
    execFileSync('mkfs.ext4', ['-q', '-b', '4096', '-E', eager, image]);
    const device = execFileSync('losetup', ['--find', '--show', image]).toString().trim();
    try {
      execFileSync('mount', [device, mount]);
      const args = ['--import', 'tsx', TRIAL, engine, workload, mount, basename(device)];
      const running = promisify(execFile)(process.execPath, args);
      return JSON.parse((await running.finally(() => execFileSync('umount', [mount]))).stdout);
    } finally {
      execFileSync('losetup', ['--detach', device]);
    }
  });
}
