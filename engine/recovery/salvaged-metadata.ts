import { join } from 'node:path';
import { HostFile } from '../../devices/host/host-file.js';
import type { Host } from '../../devices/host/host.js';
import { describedBy, HEADER_BYTES, ImageLayout } from '../../devices/nand/image-layout.js';
import { nandPart, PRESET_NAMES, PRESETS } from '../../devices/nand/part.js';
import type { ArrayRecord } from '../catalog/array.js';
import { Catalog, type Configuration } from '../catalog/catalog.js';
import { CATALOG, IMAGE } from '../store/files.js';
import { KeyIndex } from '../store/index/key-index.js';
import { corrupt, unlessDamaged } from './damage.js';

/** What can still be read of a store's catalog, and what the image says in its place. */
export interface SalvagedMetadata {
  readonly configuration: Configuration;
  /** The keys that there were when the sequence number was reached. */
  readonly checkpoint?: { readonly sequence: number; readonly index: KeyIndex };
  readonly array?: ArrayRecord;
  readonly extents?: ReadonlyMap<number, Buffer | undefined>;
  readonly vectors?: ReadonlyMap<string, unknown>;
}

/** The fewest that a store runs on. */
const MIN_BLOCK_COUNT = 6;

export function salvageMetadata(host: Host, directory: string): SalvagedMetadata {
  const path = join(directory, CATALOG);
  const image = configurationOfImage(host, join(directory, IMAGE));
  const catalog = host.status(path) && unlessDamaged(() => new Catalog(host, path, 'read'));
  try {
    const isOwn = !image || image.identity === catalog?.configuration.identity;
    if (catalog && isOwn) return metadataOf(catalog, image?.part.blockCount ?? 0);
    if (image) return { configuration: image };
    throw corrupt(
      `neither ${CATALOG} nor the header of ${IMAGE} gives the shape of the flash in ${directory}; restore the store from a backup`,
    );
  } finally {
    catalog?.close();
  }
}

function metadataOf(catalog: Catalog, imageBlockCount: number): SalvagedMetadata {
  const { configuration, checkpoints } = catalog;
  // The store may have grown since this catalog was saved.
  const blockCount = Math.max(configuration.part.blockCount, imageBlockCount);
  const part = { ...configuration.part, blockCount };
  return {
    configuration: { ...configuration, part },
    checkpoint: unlessDamaged(() => {
      const index = new KeyIndex(part.pageSizeBytes, blockCount * part.pagesPerBlock);
      index.load(checkpoints);
      return { sequence: checkpoints.loadHead()?.sequence ?? 0, index };
    }),
    array: unlessDamaged(() => catalog.array.loadRecord()),
    extents: unlessDamaged(() => catalog.array.loadExtents()),
    vectors: unlessDamaged(() => catalog.vectors.load()),
  };
}

/** The header gives the shape and the file's size the blocks; a preset of that shape gives the rest. */
function configurationOfImage(host: Host, path: string): Configuration | undefined {
  const sizeBytes = host.status(path)?.sizeBytes ?? 0;
  if (sizeBytes < HEADER_BYTES) return undefined;
  const header = Buffer.alloc(HEADER_BYTES);
  HostFile.using(host, path, 'read', (file) => file.read(header, HEADER_BYTES, 0));
  const described = describedBy(header, path);
  if (!described) return undefined;
  const { identity, shape } = described;
  const geometry = { ...shape, blockCount: MIN_BLOCK_COUNT, dieCount: 1 };
  while (new ImageLayout(geometry).fileBytes < sizeBytes) geometry.blockCount++;
  const preset = PRESET_NAMES.find(
    (name) =>
      PRESETS[name].pageSizeBytes === shape.pageSizeBytes &&
      PRESETS[name].pagesPerBlock === shape.pagesPerBlock,
  );
  return { identity, part: nandPart({ preset, ...shape, blockCount: geometry.blockCount }) };
}
