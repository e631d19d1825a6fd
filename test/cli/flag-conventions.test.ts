// What is alike across all commands. A released command, argument or flag is never removed or renamed.
import fs from 'node:fs';
import { PassThrough, Readable, Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { lineOf } from '../../cli/output/failure.js';
import { Output } from '../../cli/output/output.js';
import { loadCommands } from '../../cli/commands/index.js';
import { programFor, run, withSubcommands } from '../../cli/run.js';
import { open } from '../../engine/index.js';
import { tempFolder } from '../support/folders.js';
import { tiny } from '../support/stores.js';
import { wearwell } from './shell.js';

const GEOMETRY = '--capacity --nand --page-size --pages-per-block --blocks';
const OFFLINE = '-S --memory --block-size --disks -T --disk --threads --store --tier --dry-run';
const SOURCE = `--dtype --shape ${OFFLINE}`;
const VECTOR = `-o --output --form ${SOURCE}`;
const LAYOUT = `--layout --band --processors ${VECTOR}`;
const ORDER = `-k --key -t --field-separator -n --numeric-sort -g --general-numeric-sort
  -h --human-numeric-sort -M --month-sort -V --version-sort -R --random-sort --random-source
  -d --dictionary-order -i --ignore-nonprinting -f --ignore-case -b --ignore-leading-blanks --batch-size
  -r --reverse -s --stable -u --unique -z --zero-terminated --header
  --record-size --key-offset --key-size --key-type
  --csv --jsonl --by --no-header --decimal --encoding`;
const PERMUTATION = '--matrix --bit-reverse --gray --inverse-gray --reverse --bits --complement';

const JOB = 'id type erasures pagesProgrammed';
const PASSES = 'passes ioSteps ioLowerBound bytes blockBytes disks';
const STATS = 'keys liveBytes capacityBytes writeAmplification erasures wear simulatedMicros';
const RAW = '@raw --dtype int32';

/** Each command's arguments and flags, a line that works (`@` starts a path), and fields of its JSON. */
// prettier-ignore
const COMMANDS = {
  init: [`dir ${GEOMETRY} --disks --disk`, '@out --capacity 2M', STATS],
  put: ['dir key file? --tier --ttl --quoted', '@store new @raw', 'key size tier'],
  get: ['dir key -o --output --range --quoted', '@store key -o @out', 'key size tier bytes'],
  rm: ['dir key... -f --force --quoted', '@store key', 'removed missing'],
  ls: ['dir prefix? -l --long -0 --null --quoted', '@store', 'keys'],
  import: ['dir folder --ttl', '@store @folder', 'files bytes skipped failed'],
  export: ['dir folder', '@store @out', 'files bytes failed'],
  stats: ['dir', '@store', STATS],
  report: ['dir -o --output', '@store -o @out', 'output'],
  check: ['dir', '@store', 'ok problems counts'],
  repair: ['dir --dry-run', '@store', 'ok action keys lost reverted doubtful'],
  backup: ['dir dest', '@store @out', 'ok keys bytes'],
  grow: ['dir size', '@store 1MiB', 'ok capacityBytes freeBytes'],
  'wear-level': ['dir --threshold --no-catch-up --strategy --spares --dry-run', '@store', JOB],
  defrag: ['dir --strategy --spares --prefix --dry-run', '@store', JOB],
  gc: ['dir --free --dry-run', '@store', JOB],
  scrub: ['dir --dry-run', '@store', `${JOB} pagesRead`],
  jobs: ['dir action? id?', '@store', 'jobs erasures'],
  sort: [`file...? -o --output ${ORDER} -m --merge -c --check -C --check-quietly --algorithm --allocation --seed ${OFFLINE}`, '@trace -o @out', PASSES],
  transpose: [`input -o --output --shape --record-size --axes --method --seeks ${OFFLINE}`, '@raw --shape 4x4 -o @out', PASSES],
  permute: [`input -o --output --record-size ${PERMUTATION} --factoring --split-disks ${OFFLINE}`, '@raw --record-size 4 --gray -o @out', PASSES],
  vector: [''],
  'vector scan': [`input --op --segments --to --exclusive ${VECTOR}`, `${RAW} -o @out`, 'ioSteps'],
  'vector reduce': [`input --op --segments --to ${VECTOR}`, RAW, 'ioSteps value'],
  'vector map': [`input other? --op --scalar --to --other-dtype ${VECTOR}`, `${RAW} --op add --scalar 1 -o @out`, 'ioSteps'],
  'vector pack': [`input --mask --mask-dtype ${VECTOR}`, `${RAW} --mask @mask --mask-dtype bool -o @out`, 'ioSteps'],
  'vector shift': [`input --offsets --grid --fill ${VECTOR}`, `${RAW} --offsets 1 -o @out`, 'ioSteps'],
  'vector permute': [`input --index --index-dtype --method ${VECTOR}`, `${RAW} --index @raw --index-dtype int32 -o @out`, 'ioSteps'],
  'vector relayout': [`input ${LAYOUT}`, `${RAW} -o @out`, 'ioSteps'],
  'vector import': [`input ${LAYOUT}`, `${RAW} -o @out`, 'ioSteps'],
  'vector export': [`input ${VECTOR}`, `${RAW} -o @out`, 'ioSteps'],
  'vector info': [`input? ${SOURCE}`, RAW, 'ioSteps dtype shape'],
  'vector advise': ['--records --dtype -S --memory --block-size --disks --penalty --scan-micros --step-micros', '--records 1M', 'ioSteps bandRecords'],
  serve: ['dir --volume --size --socket --port --host --read-only'],
  simulate: [`--workload --fill --policy --seed --threshold --rounds --compare --report ${GEOMETRY}`, '--blocks 64 --pages-per-block 4 --fill 0.5 --rounds 1', 'writeAmplification erasures wear simulatedMicros'],
  replay: [`trace --format --lba-size --repeat --fill --policy --compare --report ${GEOMETRY}`, '@trace --blocks 16', 'trace writeAmplification erasures wear'],
  move: ['--blocks --pages --spares --strategy --seed --targets --first-group --fixed-labels --compare --dry-run --report', '--blocks 2 --pages 2', 'strategy erasures verified pagesProgrammed pagesRead'],
  torture: [`${GEOMETRY} --seed --crashes --duration --from --bad-blocks --program-failures --erase-failures`, '--crashes 1 --page-size 256 --pages-per-block 4', 'ok crashes'],
};

const words = (text: string) => text.split(/\s+/).filter(Boolean);
const RUNNABLE = Object.entries(COMMANDS)
  .filter(([, [, line]]) => line)
  .map(([name, [flags, line, fields]]) => ({ name, flags, line: `${name} ${line}`, fields }));

const streams = { stdin: new PassThrough(), stdout: new PassThrough(), stderr: new PassThrough() };
const DEFINED = withSubcommands(programFor(await loadCommands(), new Output(streams), streams))
  .slice(1)
  .map((command) => ({ name: lineOf(command).replace('wearwell ', ''), command }));

/** Makes a store and inputs, and returns a function from a line to its words. */
async function inputs() {
  const folder = tempFolder();
  const store = await open(`${folder}/store`, tiny());
  await store.put('key', 'value');
  await store.close();
  fs.mkdirSync(`${folder}/folder`);
  fs.writeFileSync(`${folder}/raw`, Int32Array.from(Array(16).keys()));
  fs.writeFileSync(`${folder}/mask`, Buffer.alloc(16, 1));
  fs.writeFileSync(`${folder}/trace`, '1,host,0,Write,0,4096,1\n');
  return (line: string) => words(line).map((word) => word.replace(/^@/, `${folder}/`));
}

function expectFailure({ code, stderr, json }, expectedCode: number, text = '') {
  expect({ code, stderr }).toEqual({
    code: expectedCode,
    stderr: expect.stringMatching(/^wearwell: .+\n$/),
  });
  expect(stderr).toContain(text);
  const error = { code: expect.stringMatching(/^[A-Z_]+$/), message: stderr.slice(10, -1) };
  expect(json).toEqual({ ok: false, error });
}

test('the commands, their arguments and their flags are the released ones', () => {
  const found = DEFINED.map(({ name, command }) => {
    const operands = command.registeredArguments.map(
      (operand) => operand.name() + (operand.variadic ? '...' : '') + (operand.required ? '' : '?'),
    );
    const flags = command.options
      .filter(({ hidden }) => !hidden)
      .flatMap(({ short, long }) => (short ? [short, long] : [long]));
    return [name, [...operands, ...flags]];
  });
  const released = Object.entries(COMMANDS).map(([name, [all]]) => [name, words(`${all} --json`)]);
  expect(found).toEqual(released);
});

// GNU sort's --batch-size is a count of runs.
test('every size may be written in any of three ways', () => {
  const sizes = DEFINED.flatMap(({ command }) => command.options).filter(
    ({ flags }) => /<size>/.test(flags) || /(?<!batch-)size |capacity|memory/.test(flags),
  );
  for (const { flags, parseArg } of sizes.filter((option) => option.required)) {
    const parsed = ['64M', '64MiB', '67108864'].map((text) => parseInt(parseArg(text)));
    expect(parsed, flags).toEqual(Array(3).fill(2 ** 26));
  }
});

test('every help has an example, and an unknown flag is wrong usage', async () => {
  for (const { name } of DEFINED) {
    const example = expect.stringContaining(`\nExample:\n  wearwell ${name} `);
    expect(await wearwell([...words(name), '--help'])).toMatchObject({ code: 0, stdout: example });
    const wrong = await wearwell([...words(name), '--wrong', '--json']);
    expectFailure(wrong, 2, `; see wearwell ${name} --help`);
  }
});

test.each(RUNNABLE)('$name keeps the conventions', async ({ name, flags, line, fields }) => {
  const argvOf = await inputs();
  const missing = line.replace(/@(store|raw|trace)/, '@missing');
  if (missing !== line && !['put', 'import'].includes(name)) {
    const result = await wearwell(argvOf(`${missing} --json`));
    expectFailure(result, 1, 'missing');
    expect(result.json.error.code).toBe('NOT_FOUND');
  }
  const hasDryRun = flags.includes('--dry-run') && name !== 'vector info';
  if (hasDryRun) {
    const plan = await wearwell(argvOf(`${line} --dry-run --json`));
    expect(plan).toMatchObject({ code: 0, json: { dryRun: true } });
    expect(fs.existsSync(argvOf('@out')[0])).toBe(false);
    const withoutOutput = await wearwell(argvOf(`${line.replace('-o @out', '')} --dry-run`));
    expect(withoutOutput).toMatchObject({ code: 0, stdout: expect.stringMatching(/\w/) });
  }
  const { code, json, stderr } = await wearwell(argvOf(`${line} --json`));
  expect(code, stderr).toBe(0);
  expect(stderr, 'no progress off a terminal').toMatch(/^(wearwell: .*\n)?$/);
  expect(Object.keys(json)).toEqual(expect.arrayContaining(words(fields)));
  if (hasDryRun) expect(json.dryRun).toBe(false);

  fs.rmSync(argvOf('@out')[0], { recursive: true, force: true });
  const closed = Object.assign(new Error('closed'), { code: 'EPIPE' });
  const stdout = new Writable({ write: (_chunk, _encoding, done) => done(closed) });
  const io = { stdin: Readable.from([]), stdout, stderr: new PassThrough() };
  expect(await run(argvOf(`${line} ${name === 'rm' ? '-f' : ''} --json`), io), 'closed').toBe(0);
});

test('a refusal names the flag, and exits 2 if the flags alone are at fault', async () => {
  const argvOf = await inputs();
  for (const [code, flag, line] of [
    [2, '--disks: give at most 64', 'init @out --disks 100'],
    [2, '--page-size', 'init @out --page-size 128'],
    [2, '--page-size', 'simulate --page-size 1M'],
    [2, '--pages-per-block', 'replay @trace --pages-per-block 1'],
    [2, '--blocks', 'torture --blocks 3'],
    [2, '--fill', 'simulate --fill 1'],
    [2, '--spares', 'move --blocks 4 --pages 4 --spares 0'],
    [2, '--threads: give at most 256', 'sort @raw -o @out --threads 999'],
    [2, '--disks', 'sort @raw -o @out --disks 999'],
    [2, '--block-size', 'sort @raw -o @out --block-size 0'],
    [2, '--algorithm: give one of', 'sort @raw -o @out --algorithm quick'],
    [2, '--numeric-sort', 'sort @raw -o @out --record-size 4 -n'],
    [2, '--key-size', 'sort @raw -o @out --record-size 4 --key-size 9'],
    [2, '-o FILE', 'sort @raw'],
    [2, '-o FILE', 'get @store key'],
    [2, '-o FILE', 'report @store -o -'],
    [2, '-o FILE', 'transpose @raw --shape 4x4'],
    [2, '--disks', 'permute @raw -o @out --record-size 4 --gray --disks 3'],
    [2, '--band', `vector import ${RAW} -o @out --band 3`],
    [1, '--memory', 'sort @raw -o @out -S 100'],
    [1, '--record-size', 'sort @raw -o @out --record-size 5'],
    [1, '--shape', 'transpose @raw -o @out'],
    [1, '--mask-dtype', `vector pack ${RAW} --mask @mask -o @out`],
    [1, 'no folder', 'simulate --report @out/report.html'],
    [1, 'no folder', 'serve @out --volume disk --socket @out/socket'],
    [1, 'wearwell grow', `put @store key ${process.execPath}`],
  ]) {
    expectFailure(await wearwell(argvOf(`${line} --json`)), code, flag);
    expect(fs.existsSync(argvOf('@out')[0]), line).toBe(false);
  }
});

test.each(['backup', 'scrub', 'sort', 'transpose', 'torture'])(
  'Ctrl-C ends %s by the signal, and leaves nothing behind',
  async (name) => {
    const argvOf = await inputs();
    // A backup of small values alone would be over within one turn.
    await wearwell(argvOf('put @store large @raw --tier array'));
    const interrupt = (event, listener) => {
      if (event === 'SIGINT') queueMicrotask(() => listener('SIGINT'));
    };
    process.on('newListener', interrupt);
    const line = `${name} ${COMMANDS[name][1]} --json`;
    const result = await wearwell(argvOf(line)).finally(() =>
      process.off('newListener', interrupt),
    );
    expect(result).toMatchObject({ code: 130, stdout: '' });
    expect(fs.existsSync(argvOf('@out')[0])).toBe(false);
  },
);
