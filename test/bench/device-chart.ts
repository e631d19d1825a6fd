// Draws docs/device-bytes.svg from the table in docs/benchmarks.md, so that the two cannot disagree.
import { readFileSync, writeFileSync } from 'node:fs';

const DOCS = new URL('../../docs/', import.meta.url);
const ENGINE_COUNT = 4;
const [WIDTH, LABEL_WIDTH, MAX_BAR_WIDTH] = [640, 100, 480];
const [HEADING_HEIGHT, BAR_HEIGHT, ROW_HEIGHT] = [34, 13, 17];
const GROUP_HEIGHT = HEADING_HEIGHT + ENGINE_COUNT * ROW_HEIGHT;

export function run() {
  const page = readFileSync(new URL('benchmarks.md', DOCS), 'utf8');
  const section = page.split('\n## ').find((text) => text.startsWith('Bytes at the device'));
  const [[, ...engines], , ...rows] = section
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .map((line) => line.split(/\s*\|\s*/).slice(1, ENGINE_COUNT + 2));
  const groups = rows.map((row, at) => group(row, engines, at * GROUP_HEIGHT));
  const height = rows.length * GROUP_HEIGHT + ROW_HEIGHT;
  const svg = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="100%" height="100%" fill="white"/>`,
    ...groups.flat(),
    '</svg>\n',
  ];
  writeFileSync(new URL('device-bytes.svg', DOCS), svg.join('\n'));
}

/** Each kind of work has a scale of its own. */
function group([work, ...figures]: string[], engines: string[], top: number) {
  const most = Math.max(...figures.map(Number));
  const bars = figures.flatMap((figure, at) => {
    const y = top + HEADING_HEIGHT + at * ROW_HEIGHT;
    const width = Math.round((MAX_BAR_WIDTH * Number(figure)) / most);
    const colour = at === 0 ? '#1a6fb5' : '#b4bcc4';
    return [
      `<text x="16" y="${y + 11}">${engines[at]}</text>`,
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="${BAR_HEIGHT}" fill="${colour}"/>`,
      `<text x="${LABEL_WIDTH + width + 6}" y="${y + 11}">${figure}</text>`,
    ];
  });
  return [`<text x="16" y="${top + 26}" font-weight="bold">${work}</text>`, ...bars];
}
