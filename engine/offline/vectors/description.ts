// What describes a stored vector, and the header that holds that description in the banded form.
import { crc32 } from 'node:zlib';
import * as z from 'zod';
import { invalidArgument, WearwellError } from '../../../devices/error.js';
import { BANDED_MAGIC, startsBanded } from '../../formats/banded.js';
import { npyHeader } from '../../formats/npy.js';
import type { Input } from '../../io/input.js';
import { descrOf, type Dtype, DTYPES } from './dtypes.js';
import { isPowerOfTwo, type Layout } from './layout.js';

export const FORMS = ['npy', 'raw', 'banded'] as const;
export type Form = (typeof FORMS)[number];

export interface Description {
  readonly form: Form;
  readonly dtype: Dtype;
  /** Elements are numbered in C order. */
  readonly shape: readonly number[];
  /** Only the banded form has one of its own. The others are plain, with tracks of any size. */
  readonly layout?: Layout;
}

const power = z.int().refine(isPowerOfTwo);

export const descriptionSchema: z.ZodType<Description> = z.object({
  form: z.enum(FORMS),
  dtype: z.enum(DTYPES),
  shape: z.array(z.int().nonnegative()),
  layout: z
    .object({ processors: power, bandRecords: power, trackRecords: power })
    .refine((it) => it.processors <= Math.min(it.bandRecords, it.trackRecords))
    .optional(),
});

const VERSION = 1;
const CHECKSUM_AT = 8;
const VERSION_AT = 12;
const SIZE_AT = 14;
const TEXT_AT = 16;
const ALIGNMENT_BYTES = 64;

/** What stands before the data. */
export function headerOf({ form, dtype, shape, layout }: Description): Buffer {
  if (form === 'raw') return Buffer.alloc(0);
  if (form === 'npy') return npyHeader({ descr: descrOf(dtype), shape });
  const text = JSON.stringify({ form, dtype, shape, layout });
  const sizeBytes = Math.ceil((TEXT_AT + text.length) / ALIGNMENT_BYTES) * ALIGNMENT_BYTES;
  const header = Buffer.alloc(sizeBytes, ' ');
  header.set(BANDED_MAGIC);
  header.writeUInt16LE(VERSION, VERSION_AT);
  header.writeUInt16LE(sizeBytes, SIZE_AT);
  header.write(text, TEXT_AT);
  header.writeUInt32LE(crc32(header.subarray(VERSION_AT)), CHECKSUM_AT);
  return header;
}

/** Undefined if the input is not in the banded form. */
export async function readBandedHeader(
  input: Input,
): Promise<(Description & { dataOffset: number }) | undefined> {
  const prefix = Buffer.alloc(TEXT_AT);
  await input.read(prefix, 0);
  if (!startsBanded(prefix)) return undefined;
  const header = Buffer.alloc(Math.max(TEXT_AT, prefix.readUInt16LE(SIZE_AT)));
  await input.read(header, 0);
  const damaged = new WearwellError('CORRUPT', `${input.name} has a damaged header; restore it`);
  if (crc32(header.subarray(VERSION_AT)) !== header.readUInt32LE(CHECKSUM_AT)) throw damaged;
  const version = header.readUInt16LE(VERSION_AT);
  if (version > VERSION) {
    throw new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${input.name} has vector format ${version} and this release reads up to ${VERSION}; upgrade Wearwell`,
    );
  }
  const { data } = descriptionSchema.safeParse(JSON.parse(header.toString('utf8', TEXT_AT)));
  if (!data?.layout) throw damaged;
  return { ...data, dataOffset: header.length };
}

/** For work on plain arrays, which would take the header and the padding for records. */
export async function refuseBanded(input: Input): Promise<void> {
  if (!(await readBandedHeader(input).catch(() => undefined))) return;
  throw invalidArgument(`${input.name} is a banded vector; make it .npy with vector export first`);
}
