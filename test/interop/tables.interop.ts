import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sort } from '../../engine/offline/index.js';
import { tempFolder } from '../support/folders.js';
import { numpy } from './numpy.js';

/** Writes a table and, from what it reads back of that, the same table in order. */
const SCRIPT = String.raw`
import csv, decimal, random
random.seed(seed)
dialect = dict(delimiter=random.choice(',;\t|'), lineterminator=random.choice(['\n', '\r\n', '\r']),
               quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
encoding = ['utf-8', 'utf-8-sig', 'utf-16', 'cp1252'][seed % 4]
letters = [*'abB ,;|\t"é€ÿ', '\r\n']
def text(): return ''.join(random.choices(letters, k=random.randrange(5)))
def number():
    digits = random.randrange(-10 ** 25, 10 ** 25) // 10 ** random.randrange(26)
    return random.choice(['', str(digits), f'{digits}.5', f'{digits}e{random.randint(-60, 60)}'])
def write(name, rows):
    with open(name, 'w', newline='', encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)
write('in.csv', [['Note', 'Größe', 'Name']] + [[text(), number(), text()] for _ in range(20000)])
with open('in.csv', newline='', encoding=encoding) as file:
    header, *rows = csv.reader(file, **dialect)
rows.sort(key=lambda row: (row[1] != '', decimal.Decimal(row[1] or 0)), reverse=True)
rows.sort(key=lambda row: (row[2] == '', row[2]))
write('expected.csv', [header] + rows)
`;

test.each([0, 1, 2, 3, 4, 5, 6, 7])("CSV sorts as with Python's csv, seed %i", async (seed) => {
  const folder = tempFolder();
  numpy(folder, `seed = ${seed}\n${SCRIPT}`);
  const [input, output] = [join(folder, 'in.csv'), join(folder, 'out.csv')];
  await sort({ input, output, csv: true, by: ['name', 'größe:n:r'], memory: '256K' });
  expect(readFileSync(output).equals(readFileSync(join(folder, 'expected.csv')))).toBe(true);
});
