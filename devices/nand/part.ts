import { invalidArgument, invalidOption } from '../error.js';

/** A page's place on the device: block × pagesPerBlock + its index in the block. */
export type PhysicalPage = number & { readonly addressSpace?: 'physical' };

export interface Geometry {
  readonly pageSizeBytes: number;
  /** Each page's spare area, beside its data. */
  readonly spareSizeBytes: number;
  readonly pagesPerBlock: number;
  readonly blockCount: number;
  /** Block b lies on die b mod dieCount. */
  readonly dieCount: number;
}

/** All that describes one NAND part. */
export interface NandPart extends Geometry {
  readonly readMicros: number;
  readonly programMicros: number;
  readonly eraseMicros: number;
  /** Program and erase cycles that a block is rated for. */
  readonly ratedCycles: number;
  /** On-die ECC corrects up to `eccBits` flips in each `eccSectorBytes`. */
  readonly eccBits: number;
  readonly eccSectorBytes: number;
}

export const PRESET_NAMES = ['default', 'slc', 'mlc', 'tlc'] as const;
export type PresetName = (typeof PRESET_NAMES)[number];

/** Typical of each class of part, except that the times of `slc` are a datasheet's maxima. */
export const PRESETS: Readonly<Record<PresetName, Omit<NandPart, 'blockCount'>>> = {
  default: {
    ...{ pageSizeBytes: 4096, spareSizeBytes: 64, pagesPerBlock: 64, dieCount: 4 },
    ...{ readMicros: 50, programMicros: 600, eraseMicros: 3000 },
    ...{ ratedCycles: 10_000, eccBits: 8, eccSectorBytes: 512 },
  },
  slc: {
    ...{ pageSizeBytes: 2048, spareSizeBytes: 64, pagesPerBlock: 64, dieCount: 4 },
    ...{ readMicros: 60, programMicros: 700, eraseMicros: 10_000 },
    ...{ ratedCycles: 100_000, eccBits: 1, eccSectorBytes: 512 },
  },
  mlc: {
    ...{ pageSizeBytes: 8192, spareSizeBytes: 448, pagesPerBlock: 256, dieCount: 4 },
    ...{ readMicros: 75, programMicros: 750, eraseMicros: 3800 },
    ...{ ratedCycles: 3000, eccBits: 24, eccSectorBytes: 1080 },
  },
  tlc: {
    ...{ pageSizeBytes: 8192, spareSizeBytes: 1024, pagesPerBlock: 1152, dieCount: 4 },
    ...{ readMicros: 70, programMicros: 2100, eraseMicros: 10_000 },
    ...{ ratedCycles: 1000, eccBits: 72, eccSectorBytes: 1152 },
  },
};

/** A preset's name, or figures that override a preset's (by default, `default`'s). */
export type PartChoice = PresetName | (Partial<NandPart> & { readonly preset?: PresetName });

const DEFAULT_CAPACITY_BYTES = 2 ** 30;
export const MAX_PAGE_COUNT = 2 ** 28;
export const MAX_BLOCK_COUNT = 2 ** 24;

const LIMITS: Record<keyof NandPart, readonly [least: number, most: number]> = {
  pageSizeBytes: [1, 2 ** 16],
  spareSizeBytes: [0, 2 ** 13],
  pagesPerBlock: [1, 2 ** 13],
  blockCount: [1, MAX_BLOCK_COUNT],
  dieCount: [1, 256],
  readMicros: [0, 1e9],
  programMicros: [0, 1e9],
  eraseMicros: [0, 1e9],
  ratedCycles: [1, 1e9],
  eccBits: [0, 2 ** 16],
  eccSectorBytes: [1, 2 ** 17],
};

/** Completes and checks a choice. Without a `blockCount`, takes the blocks that fit the capacity. */
export function nandPart(choice: PartChoice = 'default', capacityBytes?: number): NandPart {
  const { preset = 'default', ...figures } =
    typeof choice === 'string' ? { preset: choice } : choice;
  if (!PRESET_NAMES.includes(preset)) {
    throw invalidArgument(
      `unknown NAND preset "${preset}"; choose from ${PRESET_NAMES.join(', ')}`,
    );
  }
  const given: Partial<NandPart> = Object.fromEntries(
    Object.entries(figures).filter(([, figure]) => figure !== undefined),
  );
  const shape = { ...PRESETS[preset], ...given };
  const blockBytes = shape.pageSizeBytes * shape.pagesPerBlock;
  checkLimits({ ...shape, blockCount: 1 });
  const wantedBytes = capacityBytes ?? DEFAULT_CAPACITY_BYTES;
  const fitting = Math.floor(wantedBytes / blockBytes);
  if (fitting === 0) {
    throw invalidArgument(
      `a capacity of ${wantedBytes} bytes is less than one block of ${blockBytes}`,
      { options: ['capacity'] },
    );
  }
  const part = { ...shape, blockCount: given.blockCount ?? fitting };
  checkLimits(part);
  if (capacityBytes !== undefined && part.blockCount !== fitting) {
    throw invalidArgument(
      `${part.blockCount} blocks do not make ${capacityBytes} bytes; give one of the two`,
    );
  }
  return part;
}

/** Data bytes, spare areas apart. */
export function rawCapacityBytes(geometry: Geometry): number {
  return geometry.blockCount * geometry.pagesPerBlock * geometry.pageSizeBytes;
}

function checkLimits(part: NandPart): void {
  const figures = new Map<string, unknown>(Object.entries(part));
  for (const [name, [least, most]] of Object.entries(LIMITS)) {
    const figure = figures.get(name);
    if (
      typeof figure !== 'number' ||
      !Number.isInteger(figure) ||
      figure < least ||
      figure > most
    ) {
      throw invalidOption(
        name,
        `must be a whole number from ${least} to ${most}, not ${String(figure)}`,
      );
    }
  }
  const pageCount = part.blockCount * part.pagesPerBlock;
  if (pageCount > MAX_PAGE_COUNT) {
    throw invalidArgument(
      `a part has at most ${MAX_PAGE_COUNT} pages, not ${pageCount}; with pages of this size that is a capacity of ${MAX_PAGE_COUNT * part.pageSizeBytes} bytes`,
      { options: ['capacity'] },
    );
  }
}
