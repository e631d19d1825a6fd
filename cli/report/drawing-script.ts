/** Runs in the browser, and draws the `Chart` of report.ts that each canvas carries. */
export const DRAWING_SCRIPT = `
const [BLUE, ORANGE, BAD, INK] = ['#2b6cb0', '#dd8a3c', '#111111', '#566270'];
const RAMP = [[255, 243, 200], [250, 170, 80], [190, 40, 45]];

function heatColour(share) {
  const place = share * (RAMP.length - 1);
  const stop = Math.min(RAMP.length - 2, Math.floor(place));
  const mix = (from, channel) => Math.round(from + (RAMP[stop + 1][channel] - from) * (place - stop));
  return 'rgb(' + RAMP[stop].map(mix) + ')';
}

function axis(title, settings) {
  return { title: { display: Boolean(title), text: title }, grid: { color: '#eceff2' }, ...settings };
}

function bars({ kind, labels, values, xTitle, yTitle }) {
  const isHistogram = kind === 'histogram';
  const shape = isHistogram ? { categoryPercentage: 1, barPercentage: 0.92 } : { maxBarThickness: 28 };
  const names = { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: isHistogram ? 12 : 0 } };
  const amounts = { beginAtZero: true, ticks: { maxRotation: 0, precision: values.every(Number.isInteger) ? 0 : undefined } };
  const [x, y] = isHistogram ? [names, amounts] : [amounts, names];
  return {
    type: 'bar',
    data: { labels, datasets: [{ data: values, backgroundColor: BLUE, ...shape }] },
    options: { indexAxis: isHistogram ? 'x' : 'y', scales: { x: axis(xTitle, x), y: axis(yTitle, y) } },
  };
}

function lines({ lines, xTitle, yTitle }) {
  const datasets = lines.map(({ name, points }, rank) => {
    const colour = [BLUE, ORANGE][rank % 2];
    const pointRadius = points.length < 8 ? 3 : 0;
    return { label: name, data: points, borderColor: colour, backgroundColor: colour, borderWidth: 2, pointRadius };
  });
  const x = axis(xTitle, { type: 'linear', min: 0, ticks: { maxRotation: 0 } });
  return {
    type: 'line',
    data: { datasets },
    options: {
      interaction: { mode: 'index', intersect: false },
      plugins: { legend: { display: true, align: 'end', labels: { boxWidth: 10, boxHeight: 2 } } },
      scales: { x, y: axis(yTitle, { beginAtZero: true, grace: '5%' }) },
    },
  };
}

/** Draws the colour scale above the map, and a dot on each cell that has a bad block. */
function heatKey(least, most, cells) {
  function dot(ctx, x, y, radius) {
    ctx.fillStyle = BAD;
    ctx.beginPath();
    ctx.arc(x, y, radius, 0, 2 * Math.PI);
    ctx.fill();
  }
  function afterDatasetsDraw(chart) {
    const { ctx, chartArea: { left } } = chart;
    const ramp = ctx.createLinearGradient(left, 0, left + 100, 0);
    for (const share of [0, 0.5, 1]) ramp.addColorStop(share, heatColour(share));
    ctx.save();
    ctx.fillStyle = ramp;
    ctx.fillRect(left, 3, 100, 10);
    Object.assign(ctx, { fillStyle: INK, font: '12px ' + Chart.defaults.font.family, textBaseline: 'middle' });
    const range = Number(least.toFixed(1)) + ' to ' + Number(most.toFixed(1)) + ' erasures';
    ctx.fillText(range, left + 108, 9);
    if (cells.some((cell) => cell.badBlocks > 0)) {
      const x = left + 130 + ctx.measureText(range).width;
      ctx.fillText('bad block', x + 8, 9);
      dot(ctx, x, 8, 3);
    }
    chart.getDatasetMeta(0).data.forEach((element, at) => {
      const { x, y } = element.getCenterPoint();
      if (cells[at].badBlocks > 0) dot(ctx, x, y, Math.min(3, Math.max(1.5, element.height / 2)));
    });
    ctx.restore();
  }
  return { id: 'heat-key', afterDatasetsDraw };
}

function heat({ cells, dieCount, columnCount, blocksPerColumn, xTitle, yTitle }) {
  const means = cells.flatMap((cell) => cell.mean ?? []);
  const [least, most] = means.length > 0 ? [Math.min(...means), Math.max(...means)] : [0, 0];
  const colourOf = ({ mean }) => (mean === undefined ? '#c9ced4' : heatColour((mean - least) / (most - least || 1)));
  const side = (length = 0, count) => length / count - (length / count > 5 ? 1 : 0);
  const dataset = {
    data: cells.map(({ column, die }) => ({ x: (column + 0.5) * blocksPerColumn, y: String(die) })),
    backgroundColor: cells.map(colourOf),
    width: ({ chart }) => side(chart.chartArea?.width, columnCount),
    height: ({ chart }) => side(chart.chartArea?.height, dieCount),
  };
  const bare = { grid: { display: false }, border: { display: false } };
  const ticks = { precision: 0, maxRotation: 0, includeBounds: false };
  const dies = Array.from({ length: dieCount }, (_, die) => String(die));
  const callbacks = {
    title: ([{ dataIndex }]) => 'Die ' + cells[dataIndex].die,
    label: ({ dataIndex }) => cells[dataIndex].label,
  };
  return {
    type: 'matrix',
    data: { datasets: [dataset] },
    plugins: [heatKey(least, most, cells)],
    options: {
      layout: { padding: { top: 22 } },
      plugins: { tooltip: { callbacks } },
      scales: {
        x: axis(xTitle, { ...bare, type: 'linear', offset: false, min: 0, max: columnCount * blocksPerColumn, ticks }),
        y: axis(yTitle, { ...bare, type: 'category', labels: dies, offset: true, reverse: false }),
      },
    },
  };
}

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: INK, locale: 'en' });
Chart.defaults.font.family = 'system-ui, sans-serif';
Chart.defaults.plugins.legend.display = false;
for (const canvas of document.querySelectorAll('canvas')) {
  const chart = JSON.parse(canvas.dataset.chart);
  new Chart(canvas, { bars, histogram: bars, lines, heat }[chart.kind](chart));
}
`;
