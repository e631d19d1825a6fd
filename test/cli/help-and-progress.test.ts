import { expect, test } from 'vitest';
import { Pace } from '../../cli/output/progress.js';
import { wearwell } from './shell.js';

const MIB = 2 ** 20;

test('the help lists each command under its use', async () => {
  const { stdout } = await wearwell(['--help']);
  const headingOf = (name) =>
    stdout
      .split('\n\n')
      .find((group) => group.includes(`\n  ${name} `))
      .split('\n')[0];
  expect(['put', 'check', 'gc', 'sort', 'torture', 'help'].map(headingOf)).toEqual([
    'Store and fetch data:',
    'Inspect and protect a store:',
    'Maintain a store:',
    'Reorganise data larger than memory:',
    'Experiment, with no store of your own:',
    'Get help:',
  ]);
  expect(stdout).not.toContain('Commands:');
});

test('each phase has its own rate, unit and time left', () => {
  const pace = new Pace();
  const at = (ms, phase, done, total) => pace.describe({ phase, done, total }, ms);
  expect(at(0, 'sorting', 10 * MIB, 1000 * MIB)).toBe('sorting');
  expect(at(100, 'sorting', 11 * MIB, 1000 * MIB)).toBe('sorting');
  expect(at(2000, 'sorting', 30 * MIB, 1000 * MIB)).toMatch(
    /^sorting, 10(\.0)? MiB\/s, 1m 37s left$/,
  );
  expect(at(3000, 'collecting', 0, 8000)).toBe('collecting');
  expect(at(5000, 'collecting', 1, 8000)).toBe('collecting, 0.5 blocks/s, 4h 26m left');
  expect(at(6000, 'collecting', 0, 100)).toBe('collecting');
  expect(at(7000, 'collecting', 50, 100)).toBe('collecting, 50 blocks/s, 1s left');
  expect(at(8000, 'exchanging', 0, 10)).toBe('exchanging');
  expect(at(9000, 'exchanging', 2, 10)).toBe('exchanging, 4s left');
});

test('stalled work shows no rate, and a pipe no time left', () => {
  const pace = new Pace('keys');
  const at = (ms, done) => pace.describe({ phase: '', done, total: done }, ms);
  expect([at(0, 0), at(1000, 0), at(2000, 600)]).toEqual(['', '', '300 keys/s']);
});
