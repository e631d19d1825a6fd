import type { MoveStudy } from '../../ftl/internal.js';
import { formatCount } from '../output/format.js';
import type { Cell, Report } from './report.js';
import { comparisonSection, figuresSection } from './sections.js';

export function moveReport(study: MoveStudy, figures: Readonly<Record<string, Cell>>): Report {
  const isDryRun = study.reads === undefined;
  const headings = ['Strategy', 'Erasures', 'Programs', 'Reads'];
  const rows = (study.comparison ?? [study]).map((row): Cell[] => {
    if (!('skipped' in row)) return [row.strategy, row.erasures, row.programs, row.reads ?? '-'];
    const needs = `needs ${formatCount(row.sparesNeeded, 'spare')}`;
    return [row.strategy, row.skipped === 'too large' ? 'too large to run' : needs, '-', '-'];
  });
  rows.push(['lower bound', study.lowerBound, '-', '-']);
  return {
    title: 'Wearwell move',
    subtitle: isDryRun ? 'A dry run: the figures are predictions.' : undefined,
    sections: [
      figuresSection('Summary', figures),
      comparisonSection('Strategies', { headings, rows }),
    ],
  };
}
