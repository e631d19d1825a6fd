import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readTrace } from '../../../engine/lab/traces/reader.js';

async function read(content, { chunkBytes = 2 ** 16, ...options } = {}) {
  const bytes = Buffer.from(content);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunkBytes)
    chunks.push(bytes.subarray(at, at + chunkBytes));
  const requests = [];
  const source = { name: 'trace', open: () => Readable.from(chunks), ...options };
  const summary = await readTrace(source, (batch) => {
    for (let at = 0; at < batch.count; at++)
      requests.push([batch.kind(at), batch.offsetBytes(at), batch.lengthBytes(at)]);
  });
  return { ...summary, requests };
}

const REQUESTS = [
  ['write', 512e9, 1024],
  ['read', 1536, 4096],
];
const SAMPLES = {
  disksim: '0.5 0 1000000000 2 0\n2000.5 1 3 8 1',
  mqsim: '7 0 1000000000 2 0\n2000000007 1 3 8 1',
  msr: '128166372000000000,web,0,Write,512000000000,1024,9\n128166372020000000,web,1,Read,1536,4096,9',
  blkparse:
    '8,0 1 1 0.0 9 Q W 5 + 2 [a]\n8,0 1 2 1.0 9 D WS 1000000000 + 2 [a b]\n8,0 1 3 3.0 9 D RA 3 + 8 [a]\nCPU1 (sda):',
  fio2: 'fio version 2 iolog\nf add\nf write 512000000000 1024\nf wait 9 0\nf read 1536 4096',
  fio3: 'fio version 3 iolog\n0 f open\n5 f write 512000000000 1024\n2000005 f read 1536 4096',
  spc: '0,1000000000,1024,W,0.25,extra\n1, 3, 4096, r, 2.25',
  alibaba:
    'device_id,opcode,offset,length,timestamp\n0,W,512000000000,1024,1577808000000000\n1,R,1536,4096,1577808002000000',
};

test.each(Object.entries(SAMPLES))('detects and reads %s', async (format, text) => {
  const trace = await read(text);
  expect(trace).toMatchObject({ format, requests: REQUESTS });
  expect(trace.seconds).toBeCloseTo(format === 'fio2' ? 0 : 2, 4);
});

test.each(
  Object.entries({
    gzip: (text) => gzipSync(text),
    'a byte-order mark and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}\r\n`,
    CR: (text) => `${text.replaceAll('\n', '\r')}\r`,
    'gzipped UTF-16': (text) => gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le')),
    'big-endian UTF-16': (text) => Buffer.from(text, 'utf16le').swap16(),
    'columns in the order of their header': (text) =>
      text.replace(/.+/g, (line) => line.split(',').reverse().join()),
    'whole numbers with a point': (text) =>
      text.replace(/\d+/g, '$&.0').replace('1536.0', '1.536E+03'),
    'a Markdown fence': (text) => ['```csv', text, '```'].join('\n'),
    'quotes and semicolons': (text) =>
      `${text.replace(/[^,\n]+/g, '"$&"').replaceAll(',', ';')}\n;;;;`,
  }),
)('reads %s, a byte at a time', async (_, save) => {
  expect((await read(save(SAMPLES.alibaba), { chunkBytes: 1 })).requests).toEqual(REQUESTS);
});

test('counts an SPC address in the block given', async () => {
  expect((await read('0,3,512,w,0', { lbaBytes: 4096 })).requests).toEqual([['write', 12288, 512]]);
});

test('tells flushes, discards and commands apart in blkparse', async () => {
  const events = ['FN [k]', 'FWS 8 + 8 [k]', 'WFS 0 + 1 [k]', 'DS 16 + 8 [k]', 'R 36 (12 00) [k]'];
  const { requests } = await read(events.map((event) => `8,0 0 1 0.1 9 D ${event}\n`).join(''));
  expect(requests.map(([kind]) => kind)).toEqual(['flush', 'flush', 'write', 'write', 'discard']);
});

test.each([
  ['1 0 8 8 0\r\n\r\n2 0 x 8 0', /line 3 of trace: the sector must be .* not "x"/],
  ['1 0 8 8 0\n2 0 8', /line 2 .* sector count is missing/],
  ['0,W,0,512,1\n0,W,0,99999999999,2', /line 2 .* at most 4 GiB/],
  ['volume,opcode,length,offset,timestamp\n0,W,512,0,1', /offset out of place/],
  ['some\nprose', /unknown trace format.*disksim, mqsim, msr, blkparse, fio2, fio3, spc, alibaba/],
  ['n/a,web,0,Write,0,512,9\n1,web,0,Write,0,512,9', /line 1 .* timestamp .* not "n\/a"/],
  ['#DIV/0!,web,0,Write,0,512,9\n1,web,0,Write,0,512,9', /line 1 .* timestamp .* not "#DIV/],
  ['0;8;512;w;0,25', /line 1 .* not "0,25"/],
  ['0,W,"4,096","1,024",7', /line 1 .* not "4,096"/],
  ['device_id,opcode,offset,length,timestamp\n0,W,n/a,512,1', /line 2 .* offset must be/],
  ['timestamp,length,offset,opcode,device_id\n1,512,0,W', /line 2 .* device is missing/],
  ['0,W,2.19816E+10,512,1', /line 1 .* offset must be a whole number/],
  ['0,"1,000",512,w,0', /line 1 .* LBA .* not "1,000"/],
  ['0,W,512.5,512,1', /line 1 .* offset must be a whole number/],
  ['device_id,opcode,offset,length,timestamp', /holds no requests/],
  ['1,2,3', /unknown trace format \(at line 1\)/],
  ['', /holds no requests/],
])('refuses %j', async (text, message) => {
  await expect(read(text, { chunkBytes: 1 })).rejects.toThrow(message);
});

test('refuses an endless line, and a gzip file cut short', async () => {
  await expect(read(`1 0 8 8 0\n${'1'.repeat(1e5)}`)).rejects.toThrow(/line 2 .* characters long/);
  await expect(read(gzipSync(SAMPLES.msr).subarray(0, -9))).rejects.toThrow(/cannot read trace/);
});

test('a long trace keeps its order, and a bad line its number, on a thread', async () => {
  const offsets = Array.from({ length: 5000 }, (_, line) => 512 * line);
  const text = offsets
    .map((offset) => `${offset % 3},W,${offset},512,1,${'x'.repeat(900)}`)
    .join('\n');
  const { requests, deviceCount } = await read(gzipSync(text, { level: 1 }));
  expect([requests.map(([, offset]) => offset).join(), deviceCount]).toEqual([offsets.join(), 3]);
  await expect(read(`${text}\n0,X,0,512,1\n${text}`)).rejects.toThrow(/line 5001 .* opcode/);
});

const PUBLIC =
  process.env.WEARWELL_TRACES ?? join(import.meta.dirname, '../../../../shared/traces');

describe.skipIf(!fs.existsSync(PUBLIC))('public traces', () => {
  test.each([
    ['tpcc-small.trace', 4381, 36_315_136, 2618, 23_403_520, 0],
    ['wsrch-small.trace', 24_779, 382_085_120, 4, 32_768, 0],
    ['nvme-flush.blkparse', 0, 0, 119, 1_181_696, 23],
  ])('%s has its known totals', async (name, reads, readBytes, writes, writeBytes, flushes) => {
    const { totals } = await read(fs.readFileSync(join(PUBLIC, name)));
    expect(totals).toMatchObject({ reads, readBytes, writes, writeBytes, flushes });
  });
});
