import { repair, type RepairReport } from '../../engine/index.js';
import type { CommandDefinition } from '../command.js';
import { path } from '../flags/values.js';
import { formatCount } from '../output/format.js';
import { escapeControls, keyFields, quote } from '../output/quoting.js';

export const repairCommand: CommandDefinition = {
  name: 'repair',
  summary: 'Salvage a damaged store, keeping the files that are replaced.',
  example: './data --dry-run',
  define(command, output) {
    command
      .argument('<dir>', 'the store', path)
      .option('--dry-run', 'say what would be lost, and change nothing')
      .action(async (directory: string, { dryRun = false }: { dryRun?: boolean }) => {
        const report = await repair(directory, { dryRun });
        const [lost, reverted, doubtful] = [report.lost, report.reverted, report.doubtful].map(
          (keys) => keys.map(keyFields),
        );
        await output.result(
          { ok: true, dryRun, ...report, lost, reverted, doubtful },
          summaryOf(report, dryRun),
        );
      });
  },
};

function summaryOf(report: RepairReport, dryRun: boolean): string {
  const { action, lost, reverted, keptIn } = report;
  const keys = formatCount(report.keys, 'key');
  if (action === 'none') return `Checked ${keys}: nothing to repair`;
  const lines = [
    ...lost.map((key) => `lost ${quote(key)}`),
    ...reverted.map((key) => `reverted ${quote(key)}`),
    `${dryRun ? 'Would salvage' : 'Salvaged'} ${keys}: ${lost.length} lost, ${reverted.length} reverted`,
  ];
  if (action === 'rebuild') {
    lines.push('The index comes from the pages alone: deleted keys and older values may be back');
  }
  if (keptIn) lines.push(`The old files are in ${keptIn}`);
  return lines.map(escapeControls).join('\n');
}
