import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { escapeControls } from '../output/quoting.js';
import { DRAWING_SCRIPT } from './drawing-script.js';
import type { Cell, Chart, Report, Section, Table } from './report.js';
import { STYLE } from './style.js';

/** Browser builds, which bundle.embed.js copies into the package with their licences. */
const LIBRARIES = ['chart.umd.min.js', 'chartjs-chart-matrix.min.js'];

/** The scripts are the same in every report: its data reaches the page only through `text`. */
export function pageOf({ title, subtitle, sections }: Report): string {
  const scripts = [...LIBRARIES.map(readBuild), DRAWING_SCRIPT];
  const policy = [
    "default-src 'none'",
    `script-src ${scripts.map(hashSource).join(' ')}`,
    `style-src ${hashSource(STYLE)}`,
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${text(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<header><h1>${text(title)}</h1>${paragraph(subtitle)}</header>
<noscript>The charts need JavaScript.</noscript>
<main>
${sections.map(sectionOf).join('\n')}
</main>
${scripts.map((script) => `<script>${script}</script>`).join('\n')}
</body>
</html>
`;
}

function readBuild(file: string): string {
  return fs.readFileSync(createRequire(import.meta.url).resolve(`#charts/${file}`), 'utf8');
}

function hashSource(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

function sectionOf({ title, note, figures, charts = [], table }: Section): string {
  const isNarrow = !figures && !table && charts.length <= 1;
  return [
    `<section${isNarrow ? ' class="narrow"' : ''}><h2>${text(title)}</h2>`,
    paragraph(note),
    figures ? figuresOf(figures) : '',
    charts.length > 0 ? `<div class="charts">${charts.map(chartOf).join('')}</div>` : '',
    table ? tableOf(table) : '',
    '</section>',
  ].join('');
}

function figuresOf(figures: Readonly<Record<string, Cell>>): string {
  const items = Object.entries(figures).map(
    ([label, value]) => `<div><dt>${text(label)}</dt><dd>${text(value)}</dd></div>`,
  );
  return `<dl>${items.join('')}</dl>`;
}

function chartOf(chart: Chart): string {
  const caption = text(chart.caption);
  const data = escapeMarkup(JSON.stringify(chart));
  const canvas = `<canvas role="img" aria-label="${caption}" data-chart="${data}"></canvas>`;
  return `<figure class="${chart.kind}"><figcaption>${caption}</figcaption><div>${canvas}</div></figure>`;
}

function tableOf({ headings, rows }: Table): string {
  const alignments = headings.map((_, column) =>
    rows.some((row) => typeof row[column] === 'number') ? ' class="number"' : '',
  );
  const rowOf = (tag: string, cells: readonly Cell[]): string =>
    `<tr>${cells.map((cell, at) => `<${tag}${alignments[at] ?? ''}>${text(cell)}</${tag}>`).join('')}</tr>`;
  const body = rows.map((row) => rowOf('td', row)).join('\n');
  return `<div class="table"><table><thead>${rowOf('th', headings)}</thead><tbody>${body}</tbody></table></div>`;
}

function paragraph(words: string | undefined): string {
  return words === undefined ? '' : `<p>${text(words)}</p>`;
}

function text(cell: Cell): string {
  if (typeof cell === 'number') return cell.toLocaleString('en', { maximumFractionDigits: 2 });
  return escapeMarkup(escapeControls(cell));
}

function escapeMarkup(words: string): string {
  return words.replace(/[&<>"']/g, (special) => `&#${special.charCodeAt(0)};`);
}
