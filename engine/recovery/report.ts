import { join } from 'node:path';
import * as z from 'zod';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';

export interface RepairReport {
  /** `none` for a healthy store, `salvage` by its index, or `rebuild` from the pages' own tags. */
  readonly action: 'none' | 'salvage' | 'rebuild';
  /** The keys in the store afterwards. */
  readonly keys: number;
  /** Keys that are known to be gone. */
  readonly lost: Buffer[];
  /** Keys that have an older value, since a later one was found damaged or unfinished. */
  readonly reverted: Buffer[];
  /** Keys that may have been deleted or rewritten by a record that is no longer there. */
  readonly doubtful: Buffer[];
  /** The folder with the files that were replaced. */
  readonly keptIn?: string;
}

const REPORT = 'report.json';

const keyList = z.array(z.string().transform((key) => Buffer.from(key, 'base64')));
const savedSchema = z.object({
  action: z.enum(['salvage', 'rebuild']),
  keys: z.int(),
  lost: keyList,
  reverted: keyList,
  doubtful: keyList,
});

/** Saved before any file is replaced, so that a crash cannot hide what was lost. */
export function saveReport(host: Host, folder: string, report: RepairReport): void {
  const [lost, reverted, doubtful] = [report.lost, report.reverted, report.doubtful].map((list) =>
    list.map((key) => key.toString('base64')),
  );
  const json = Buffer.from(JSON.stringify({ ...report, lost, reverted, doubtful }));
  HostFile.using(host, join(folder, REPORT), 'create', (file) => {
    file.write(json, json.length, 0);
    file.sync();
  });
  host.syncDirectory(folder);
}

export function loadReport(host: Host, folder: string): RepairReport {
  const path = join(folder, REPORT);
  const json = Buffer.alloc(host.status(path)?.sizeBytes ?? 0);
  HostFile.using(host, path, 'read', (file) => file.read(json, json.length, 0));
  return { ...savedSchema.parse(JSON.parse(json.toString())), keptIn: folder };
}
