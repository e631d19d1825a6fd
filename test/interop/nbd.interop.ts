import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { scratch, wearwell } from '../cli/shell.js';
import { startServing } from '../support/serving.js';

/** Throws unless the program succeeds. Debian keeps e2fsprogs off an ordinary user's path. */
function run(program, ...args) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return execFileSync(program, args, { env, encoding: 'utf8', stdio: 'pipe', timeout: 120_000 });
}

async function serve(directory, ...flags) {
  const server = await startServing([directory, '--volume', 'my disk', ...flags]);
  onTestFinished(() => server.stop('SIGKILL'));
  return server;
}

test('an ext4 image survives a kill after its flush', async () => {
  const at = scratch();
  run('mke2fs', '-q', '-t', 'ext4', '-d', 'node_modules/typescript', at('in.img'), '96M');
  const first = await serve(at('store'), '--size', '96M', '--socket', at('socket'));
  run('nbdcopy', '--flush', at('in.img'), first.uri);
  await first.stop('SIGKILL');
  expect(fs.statSync(at('socket')).isSocket()).toBe(true);

  const second = await serve(at('store'), '--socket', at('socket'), '--read-only');
  run('nbdinfo', '--is', 'read-only', second.uri);
  run('qemu-img', 'convert', '-f', 'raw', '-O', 'raw', second.uri, at('out.img'));
  run('cmp', at('in.img'), at('out.img'));
  run('e2fsck', '-fn', at('out.img'));
  expect(await second.stop('SIGINT')).toEqual({
    code: 0,
    stderr: expect.stringContaining('no authentication'),
  });
  expect(fs.existsSync(at('socket'))).toBe(false);
});

test('fio verifies its random writes over loopback, through collection', async () => {
  const at = scratch();
  await wearwell(['init', at('store'), '--capacity', '24M']);
  const { uri, stop } = await serve(at('store'), '--size', '16M', '--port', '0');
  expect(uri).toMatch(/^nbd:\/\/127\.0\.0\.1:\d+\/my%20disk$/);
  const { exports } = JSON.parse(run('nbdinfo', '--list', '--json', uri));
  expect(exports).toMatchObject([
    {
      'export-name': 'my disk',
      'export-size': 2 ** 24,
      can_fua: true,
      can_trim: true,
      can_zero: true,
    },
  ]);
  for (const sizes of ['--bs=4k', '--bsrange=512-128k']) {
    const job = ['--name=verify', '--ioengine=nbd', `--uri=${uri}`, '--rw=randwrite', sizes];
    const checks = ['--verify=crc32c', '--verify_fatal=1', '--verify_state_save=0'];
    const pace = [
      '--iodepth=16',
      '--loops=2',
      `--output=${at('fio.json')}`,
      '--output-format=json',
    ];
    run('fio', ...job, ...checks, ...pace);
    const [{ error, read }] = JSON.parse(fs.readFileSync(at('fio.json'), 'utf8')).jobs;
    expect(error).toBe(0);
    expect(read.io_bytes).toBeGreaterThanOrEqual(2 ** 24);
  }
  expect((await stop('SIGTERM')).code).toBe(0);
  expect((await wearwell(['stats', at('store'), '--json'])).json.erasures).toBeGreaterThan(96);
  expect((await wearwell(['check', at('store')])).code).toBe(0);
});
