import { crc32 } from 'node:zlib';
import { damagedFile, WearwellError } from '../../error.js';
import { HostFile } from '../../host/host-file.js';
import type { Host } from '../../host/host.js';
import type { Geometry } from '../part.js';

const MAGIC = 'WEARWELL NAND\n';
export const IMAGE_FORMAT = 2;
const FORMAT_AT = 16;
const SHAPE_AT = 20;
const IDENTITY_AT = 32;
const CHECKSUM_AT = 68;
export const HEADER_BYTES = 72;

/** The part of a geometry that decides where things lie in an image. */
export type Shape = Omit<Geometry, 'blockCount' | 'dieCount'>;

export interface ImageLabel {
  readonly format: number;
  readonly identity: string;
  readonly shape: Shape;
}

export function imageHeader({ format, identity, shape }: ImageLabel): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.writeUInt32LE(format, FORMAT_AT);
  header.writeUInt32LE(shape.pageSizeBytes, SHAPE_AT);
  header.writeUInt32LE(shape.spareSizeBytes, SHAPE_AT + 4);
  header.writeUInt32LE(shape.pagesPerBlock, SHAPE_AT + 8);
  header.write(identity, IDENTITY_AT, CHECKSUM_AT - IDENTITY_AT);
  header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
  return header;
}

/** What the file's header says of it, if it has one that is intact. Throws for a newer format. */
export function labelOfImage(host: Host, path: string): ImageLabel | undefined {
  const status = host.status(path);
  if (status?.kind !== 'file' || status.sizeBytes < HEADER_BYTES) return undefined;
  const header = Buffer.alloc(HEADER_BYTES);
  HostFile.using(host, path, 'read', (file) => file.read(header, HEADER_BYTES, 0));
  if (!hasMagic(header) || !passesChecksum(header)) return undefined;
  const [pageSizeBytes, spareSizeBytes, pagesPerBlock] = [0, 4, 8].map((at) =>
    header.readUInt32LE(SHAPE_AT + at),
  );
  const shape = { pageSizeBytes, spareSizeBytes, pagesPerBlock };
  const identity = header.toString('utf8', IDENTITY_AT, CHECKSUM_AT).replace(/\0+$/, '');
  return { format: checkHeader(header, identity, shape, path), identity, shape };
}

/** Returns the image's format. Throws unless `header` heads an image of this identity and shape. */
export function checkHeader(header: Buffer, identity: string, shape: Shape, path: string): number {
  if (!hasMagic(header)) {
    throw damagedFile(path, `${path} is not a NAND image, or its header is overwritten`);
  }
  const format = header.readUInt32LE(FORMAT_AT);
  if (format > IMAGE_FORMAT) {
    throw new WearwellError(
      'UNSUPPORTED_FORMAT',
      `${path} has image format ${format} and this release reads up to ${IMAGE_FORMAT}; upgrade Wearwell`,
    );
  }
  if (!passesChecksum(header)) {
    throw damagedFile(path, `the header of ${path} fails its checksum`);
  }
  if (!header.equals(imageHeader({ format, identity, shape }))) {
    throw damagedFile(path, `${path} is the image of another store or another part`);
  }
  return format;
}

function hasMagic(header: Buffer): boolean {
  return header.toString('latin1', 0, MAGIC.length) === MAGIC;
}

function passesChecksum(header: Buffer): boolean {
  return crc32(header.subarray(0, CHECKSUM_AT)) === header.readUInt32LE(CHECKSUM_AT);
}
