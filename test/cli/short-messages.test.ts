import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { Output } from '../../cli/output/output.js';
import { vector } from '../../engine/offline/index.js';

function printed(work) {
  const [stdin, stdout, stderr] = [0, 1, 2].map(() => new PassThrough());
  work(new Output({ stdin, stdout, stderr }));
  return String(stderr.read() ?? '');
}

test.each(['x', 'two words ', '\0\n\x1b', '😀'])(
  'a message that quotes much %j stays short',
  (text) => {
    const line = printed((output) => output.note(`cannot read ${text.repeat(5000)}; try another`));
    expect(line).toMatch(/^wearwell: cannot read [^\p{Cc}\ufffd]{1,280}; try another\n$/u);
  },
);

test('a long path is given whole', () => {
  const message = `cannot read ${'/folder'.repeat(18)}`;
  expect(printed((output) => output.note(message))).toBe(`wearwell: ${message}\n`);
});

test("each of a result's warnings is a line", () => {
  expect(printed((output) => output.warnAbout({ warnings: ['a', 'b'] }))).toBe(
    'wearwell: warning: a\nwearwell: warning: b\n',
  );
  expect(printed((output) => output.warnAbout({}))).toBe('');
});

test('the library quotes an unknown option in one short line', async () => {
  const spec = { operation: 'info', input: 'a', ['odd\n'.repeat(999)]: 1 };
  await expect(vector(spec)).rejects.toThrow(/^invalid .{1,300}$/);
});
