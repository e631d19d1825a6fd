// Runs each operation that has workers and WebAssembly, through the library and the command.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

/** 32 MiB of records, the least for which transposition starts threads. */
const [ROWS, COLUMNS] = [4096, 2048];
const COUNT = ROWS * COLUMNS;

/** Record i of the input is the number i with its bits reversed. */
const reversed = new Uint32Array(COUNT);
for (let at = 1; at < COUNT; at++) reversed[at] = (reversed[at >> 1] + (at & 1) * COUNT) >> 1;

const OPERATIONS = {
  sort: { flags: [], options: {}, expected: (at) => at },
  permute: { flags: ['--bit-reverse'], options: { bitReverse: true }, expected: (at) => at },
  transpose: {
    flags: ['--shape', `${ROWS}x${COLUMNS}`],
    options: { shape: [ROWS, COLUMNS] },
    expected: (at) => reversed[(at % ROWS) * COLUMNS + Math.floor(at / ROWS)],
  },
};

/** Big-endian, so that the order of the bytes is that of the numbers. */
function records(valueAt) {
  const bytes = new DataView(new ArrayBuffer(4 * COUNT));
  for (let at = 0; at < COUNT; at++) bytes.setUint32(4 * at, valueAt(at));
  return Buffer.from(bytes.buffer);
}

function commandLine(name, flags) {
  const common = 'in.bin -o out.bin --record-size 4 -S 24M --threads 2'.split(' ');
  return ['node_modules/.bin/wearwell', name, ...common, ...flags];
}

function libraryCall(name, options) {
  const common = { input: 'in.bin', output: 'out.bin', recordSize: 4, memory: '24M', threads: 2 };
  const call = `await ${name}(${JSON.stringify({ ...common, ...options })});`;
  return ['--input-type=module', '--eval', `import { ${name} } from 'wearwell/offline'; ${call}`];
}

function observe(args, expected) {
  fs.writeFileSync('seen.txt', '');
  fs.rmSync('out.bin', { force: true });
  execFileSync(process.execPath, ['--import', './spy.js', ...args]);
  const seen = fs.readFileSync('seen.txt', 'utf8');
  return {
    isCorrect: fs.readFileSync('out.bin').equals(expected),
    usedWorkers: seen.includes('worker'),
    usedWasm: seen.includes('wasm'),
  };
}

const name = process.argv[2];
const { flags, options, expected } = OPERATIONS[name];
const output = records(expected);
fs.writeFileSync(
  'in.bin',
  records((at) => reversed[at]),
);
const library = observe(libraryCall(name, options), output);
const command = observe(commandLine(name, flags), output);
console.log(JSON.stringify({ library, command }));
