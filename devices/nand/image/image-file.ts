import { attempt } from '../../error.js';
import { HostFile } from '../../host/host-file.js';
import type { Host, OpenMode } from '../../host/host.js';
import { checkHeader, HEADER_BYTES, IMAGE_FORMAT, imageHeader, type Shape } from './header.js';
import { ImageLayout } from './layout.js';

/** Past the header's sector, which a torn write then cannot reach. */
const BLOCK_COUNT_AT = 512;

/** Which image a file must be. */
export interface ImageSite {
  readonly host: Host;
  readonly identity: string;
  readonly shape: Shape;
}

/** An open image whose header has been checked. What lies past its end reads as zeros. */
export class ImageFile extends HostFile {
  readonly layout: ImageLayout;
  sizeBytes = 0;

  constructor(
    path: string,
    mode: OpenMode,
    { host, identity, shape }: ImageSite,
    permissions?: number,
  ) {
    super(host, path, mode, { permissions });
    try {
      if (mode === 'create') {
        this.layout = new ImageLayout(shape, IMAGE_FORMAT);
        // Written out, so that the write buffer never needs space that the host may no longer have.
        const start = Buffer.alloc(this.layout.bytesFor(0));
        start.set(imageHeader({ format: IMAGE_FORMAT, identity, shape }));
        this.write(start, start.length, 0);
      } else {
        const header = Buffer.alloc(HEADER_BYTES);
        super.read(header, HEADER_BYTES, 0);
        this.layout = new ImageLayout(shape, checkHeader(header, identity, shape, path));
        this.sizeBytes = attempt(`inspect ${path}`, () => host.status(path)?.sizeBytes ?? 0);
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Only a repair that has lost the catalog needs it. 0 if it is torn or damaged. */
  readBlockCount(): number {
    const record = Buffer.alloc(8);
    this.read(record, record.length, BLOCK_COUNT_AT);
    return record.readUInt32LE() === ~record.readInt32LE(4) ? record.readUInt32LE() : 0;
  }

  writeBlockCount(blockCount: number): void {
    const record = Buffer.alloc(8);
    record.writeInt32LE(~blockCount, record.writeUInt32LE(blockCount));
    this.write(record, record.length, BLOCK_COUNT_AT);
  }

  override read(target: Uint8Array, bytes: number, position: number): void {
    const held = Math.max(0, Math.min(bytes, this.sizeBytes - position));
    super.read(target, held, position);
    if (held < bytes) target.fill(0, held, bytes);
  }

  override write(source: Uint8Array, bytes: number, position: number): void {
    super.write(source, bytes, position);
    this.sizeBytes = Math.max(this.sizeBytes, position + bytes);
  }

  override resize(sizeBytes: number): void {
    super.resize(sizeBytes);
    this.sizeBytes = sizeBytes;
  }
}
