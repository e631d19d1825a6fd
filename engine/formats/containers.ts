// Recognises compressed files and archives by their first bytes. Gzip can be read (gzip.ts). The
// others are refused, since treating one as lines or records would ruin it.
import { WearwellError } from '../../devices/error.js';
import * as signs from './container-signs.js';

interface Container {
  /** Follows "is" in a message. */
  readonly description: string;
  readonly extension: RegExp;
  readonly evidenceIn: (head: Buffer) => signs.Evidence;
  readonly remedy: string;
}

/** The start of an input: as much as `headBytesFor` asks for, or all of a shorter one. */
export interface Head {
  /** For messages. */
  readonly name: string;
  /** The path or key, for its extension. By default the name. */
  readonly path?: string;
  readonly bytes: Uint8Array;
  /**
   * Whether it may be raw records, which can start with any bytes. A sign that is only `likely`
   * then counts only if the path's extension agrees.
   */
  readonly mayBeRaw?: boolean;
}

const GZIP: Container = {
  description: 'gzip data',
  extension: /\.gz$/i,
  evidenceIn: signs.gzip,
  remedy: 'unpack it once with gunzip',
};

const SPREADSHEET_PART = /^(\[Content_Types\]\.xml$|mimetype$|(xl|_rels|docProps)\/)/;

/** The first that matches names the input. */
const REFUSED: readonly Container[] = [
  {
    description: 'a tar archive',
    extension: /\.(tar|tar\.gz|tgz)$/i,
    evidenceIn: signs.tar,
    remedy: 'unpack it with tar -xf',
  },
  {
    description: 'a .npz zip archive of arrays',
    extension: /\.npz$/i,
    evidenceIn: (head) => signs.firstZipMember(head)?.endsWith('.npy') && 'certain',
    remedy: 'unzip it, and name one .npy file',
  },
  {
    description: 'a zipped spreadsheet or document',
    extension: /\.(xlsx|ods)$/i,
    evidenceIn: (head) => SPREADSHEET_PART.test(signs.firstZipMember(head) ?? '') && 'certain',
    remedy: 'save it as CSV, or unzip it',
  },
  {
    description: 'a zip archive',
    extension: /\.zip$/i,
    evidenceIn: signs.zip,
    remedy: 'unpack it with unzip',
  },
  {
    description: 'a 7z archive',
    extension: /\.7z$/i,
    evidenceIn: signs.sevenZip,
    remedy: 'unpack it with 7z x',
  },
  compressed('xz', /\.xz$/i, signs.xz),
  compressed('zstd', /\.zst$/i, signs.zstd),
  compressed('bzip2', /\.bz2$/i, signs.bzip2),
  compressed('lz4', /\.lz4$/i, signs.lz4),
];

/** Refused only as inputs: text is often saved under such names as `.xls`. */
const BINARY_TABLES: readonly Container[] = [
  binaryTable('an Excel or other Office file', /\.xls$/i, '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'),
  binaryTable('a Parquet file', /\.parquet$/i, 'PAR1\x15'),
  binaryTable('an Arrow file', /\.(arrow|feather)$/i, 'ARROW1\0\0'),
  binaryTable('an HDF5 file', /\.(h5|hdf5)$/i, '\x89HDF\r\n\x1a\n'),
  binaryTable('an SQLite database', /\.sqlite3?$/i, 'SQLite format 3\0'),
];

const KNOWN = [...REFUSED, ...BINARY_TABLES, GZIP];

function binaryTable(description: string, extension: RegExp, magic: string): Container {
  const remedy = 'export its data as CSV or .npy';
  return { description, extension, evidenceIn: signs.startingWith(magic), remedy };
}

function compressed(
  program: string,
  extension: RegExp,
  evidenceIn: Container['evidenceIn'],
): Container {
  const remedy = `unpack it with ${program} -d`;
  return { description: `${program} data`, extension, evidenceIn, remedy };
}

/** How long a head must be, given as much of it as has been read. */
export function headBytesFor(start: Uint8Array): number {
  return signs.startsZstd(bufferOf(start)) ? signs.ZSTD_HEAD_BYTES : signs.HEAD_BYTES;
}

/** Whether the input is gzip data. Throws if it is any other container. */
export function needsGunzip(head: Head): boolean {
  const found = KNOWN.find((container) => holds(head, container));
  if (found && found !== GZIP) throw refusal(`${head.name} is ${found.description}`, found.remedy);
  return found === GZIP;
}

/** Throws if what came out of gzip data is a container in its turn. */
export function checkGunzipped(head: Head): void {
  const inner = { ...head, path: (head.path ?? head.name).replace(GZIP.extension, '') };
  const found = KNOWN.find((container) => holds(inner, container));
  if (found) throw refusal(`${head.name} is ${found.description} inside gzip`, found.remedy);
}

/** Whether an output's name asks for gzip. */
export function namesGzip(name: string): boolean {
  return GZIP.extension.test(name);
}

/** Throws if an output's name promises a container that cannot be written. */
export function checkOutputName(name: string): void {
  const found = REFUSED.find(({ extension }) => extension.test(name));
  if (!found) return;
  throw refusal(`cannot write ${name} as ${found.description}`, 'name a plain or .gz output');
}

function holds(
  { name, path = name, bytes, mayBeRaw }: Head,
  { evidenceIn, extension }: Container,
): boolean {
  const evidence = evidenceIn(bufferOf(bytes));
  return evidence === 'certain' || (evidence === 'likely' && (!mayBeRaw || extension.test(path)));
}

function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}

function refusal(problem: string, remedy: string): WearwellError {
  return new WearwellError('UNSUPPORTED_FORMAT', `${problem}; ${remedy}`);
}
