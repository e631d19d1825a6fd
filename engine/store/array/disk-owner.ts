import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { DISK_HEADER_BYTES } from '../../../devices/array/disk-header.js';
import { WearwellError } from '../../../devices/error.js';
import { HostFile } from '../../../devices/host/host-file.js';
import { labelOfImage } from '../../../devices/nand/image/header.js';
import { IMAGE } from '../files.js';
import type { DiskSite } from './disk-files.js';

// A copy of a store's folder points at the same outside disks as the original, and either would
// reuse blocks that the other still needs. So such a disk names the folder that may write to it.

/** Past the sector of the disk's label, which a torn write then cannot reach. */
const OWNER_AT = 512;
const OWNER_BYTES = DISK_HEADER_BYTES - OWNER_AT;
const CHECKSUM_BYTES = 4;

/** Makes the disks this folder's. Throws, with nothing changed, if one is still another's. */
export function claimDisks(site: DiskSite, paths: readonly string[]): void {
  const folder = site.host.realPath(site.directory);
  const owners = paths.map((path) => ownerOf(site, path));
  owners.forEach((owner, disk) => {
    if (owner === undefined || !isOtherCopy(site, owner)) return;
    throw new WearwellError(
      'LOCKED',
      `${site.directory} is a copy of ${owner}, whose disk ${paths[disk]} it would overwrite; open it read-only, or copy the store with backup`,
    );
  });
  for (const [disk, path] of paths.entries()) {
    if (owners[disk] !== folder) writeOwner(site, path, folder);
  }
}

/** The checksum is seeded by the disk's own path, so a copy of the disk belongs to nobody. */
function checksumOf({ host }: DiskSite, path: string, record: Buffer): number {
  return crc32(record.subarray(CHECKSUM_BYTES), crc32(host.realPath(path)));
}

function ownerOf(site: DiskSite, path: string): string | undefined {
  const record = Buffer.alloc(OWNER_BYTES);
  HostFile.using(site.host, path, 'read', (file) => file.read(record, OWNER_BYTES, OWNER_AT));
  if (record.readUInt32LE() !== checksumOf(site, path, record)) return undefined;
  return record.toString('utf8', CHECKSUM_BYTES).replace(/\0+$/, '');
}

function writeOwner(site: DiskSite, path: string, folder: string): void {
  const record = Buffer.alloc(OWNER_BYTES);
  record.write(folder, CHECKSUM_BYTES);
  record.writeUInt32LE(checksumOf(site, path, record));
  HostFile.using(site.host, path, 'write', (file) => {
    file.write(record, OWNER_BYTES, OWNER_AT);
    file.sync();
  });
}

/** False where the owner has moved away, or is this store seen through another mount. */
function isOtherCopy({ host, directory, identity }: DiskSite, owner: string): boolean {
  const image = join(owner, IMAGE);
  const status = host.status(owner)?.kind === 'directory' ? host.status(image) : undefined;
  if (!status || status.fileId === host.status(join(directory, IMAGE))?.fileId) return false;
  return labelOfImage(host, image)?.identity === identity;
}
