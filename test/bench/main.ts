import { cpus } from 'node:os';

const SUITES = {
  speed: () => import('./store/speed.ts'),
  device: () => import('./store/device.ts'),
  chart: () => import('./device-chart.ts'),
  scale: () => import('./store/scale.ts'),
  pauses: () => import('./store/pauses.ts'),
  ftl: () => import('./ftl.ts'),
  placement: () => import('./placement.ts'),
  life: () => import('./life.ts'),
  level: () => import('./level.ts'),
  planning: () => import('./movement/planning.ts'),
  moves: () => import('./movement/live.ts'),
  scheduling: () => import('./scheduling.ts'),
  jobs: () => import('./jobs.ts'),
  sort: () => import('./sort.ts'),
  tables: () => import('./sort-tables.ts'),
  transpose: () => import('./transpose.ts'),
  permute: () => import('./permute.ts'),
  containers: () => import('./containers.ts'),
  serve: () => import('./serve.ts'),
  sharing: () => import('./sharing.ts'),
  replay: () => import('./replay.ts'),
};

// `npm run bench` runs every suite; `npm run bench -- speed 100` runs one, with its arguments.
const [chosen, ...args] = process.argv.slice(2);
if (chosen && !(chosen in SUITES)) {
  console.error(`unknown suite "${chosen}"; choose from ${Object.keys(SUITES).join(', ')}`);
  process.exit(2);
}
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen ? [chosen] : Object.keys(SUITES)) {
  await (await SUITES[name]()).run(...args);
}
