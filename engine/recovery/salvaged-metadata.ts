import { runAtOnce } from '../../devices/steps.js';
import { join } from 'node:path';
import type { Host } from '../../devices/host/host.js';
import { IMAGE_FORMAT, labelOfImage } from '../../devices/nand/image/header.js';
import { blockCountOfImage } from '../../devices/nand/image/salvaged-wear.js';
import { nandPart, PRESET_NAMES, PRESETS } from '../../devices/nand/part.js';
import type { ArrayRecord } from '../catalog/array.js';
import { Catalog, type Configuration } from '../catalog/catalog.js';
import { Dictionaries } from '../store/compression/dictionaries.js';
import { CATALOG, dictionaryFileIn, IMAGE } from '../store/files.js';
import { KeyIndex } from '../store/index/key-index.js';
import { corrupt, unlessDamaged } from './damage.js';

/** What can still be read of a store's catalog, and what the image says in its place. */
export interface SalvagedMetadata {
  readonly configuration: Configuration;
  /** What the catalog says the image's format is. */
  readonly format: number;
  /** The keys that there were when the sequence number was reached. */
  readonly checkpoint?: { readonly sequence: number; readonly index: KeyIndex };
  readonly dictionaries: Dictionaries;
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
    if (catalog && isOwn) {
      const file = dictionaryFileIn(host, directory, catalog.configuration.identity);
      const dictionaries = new Dictionaries(file, catalog.dictionaries);
      return metadataOf(catalog, image?.part.blockCount ?? 0, dictionaries);
    }
    if (image) {
      const file = dictionaryFileIn(host, directory, image.identity);
      const dictionaries = new Dictionaries(file, undefined);
      return { configuration: image, format: IMAGE_FORMAT, dictionaries };
    }
    throw corrupt(
      `neither ${CATALOG} nor the header of ${IMAGE} gives the shape of the flash in ${directory}; restore the store from a backup`,
    );
  } finally {
    catalog?.close();
  }
}

function metadataOf(
  catalog: Catalog,
  imageBlockCount: number,
  dictionaries: Dictionaries,
): SalvagedMetadata {
  const { configuration, checkpoints } = catalog;
  // The store may have grown since this catalog was saved.
  const blockCount = Math.max(configuration.part.blockCount, imageBlockCount);
  const part = { ...configuration.part, blockCount };
  return {
    configuration: { ...configuration, part },
    format: catalog.format,
    dictionaries,
    checkpoint: unlessDamaged(() => {
      const index = new KeyIndex(part.pageSizeBytes, blockCount * part.pagesPerBlock);
      runAtOnce(index.load(checkpoints));
      return { sequence: checkpoints.loadHead()?.sequence ?? 0, index };
    }),
    array: unlessDamaged(() => catalog.array.loadRecord()),
    extents: unlessDamaged(() => catalog.array.loadExtents()),
    vectors: unlessDamaged(() => catalog.vectors.load()),
  };
}

/** The header gives the shape and the tables the blocks; a preset of that shape gives the rest. */
function configurationOfImage(host: Host, path: string): Configuration | undefined {
  const label = labelOfImage(host, path);
  if (!label) return undefined;
  const { identity, shape } = label;
  const blockCount = Math.max(MIN_BLOCK_COUNT, blockCountOfImage(host, path));
  const preset = PRESET_NAMES.find(
    (name) =>
      PRESETS[name].pageSizeBytes === shape.pageSizeBytes &&
      PRESETS[name].pagesPerBlock === shape.pagesPerBlock,
  );
  const part = nandPart({ preset, ...shape, blockCount });
  return { identity, part, compression: label.format === IMAGE_FORMAT };
}
