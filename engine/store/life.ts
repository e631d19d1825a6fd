import type { FlashInspection } from '../../ftl/flash-inspection.js';

/** How much longer the emulated part will last. It says nothing of the disk that holds its image. */
export interface ProjectedLife {
  readonly of: 'emulated-part';
  /** Erasures, over all good blocks, that are expected before one reaches its rated cycles. */
  readonly remainingErasures: number;
  /** What users can write with them, if each erasure serves as many bytes as it has so far. */
  readonly remainingBytes: number;
}

/** The user bytes that a block's worth of programs has served; before any, the block's size. */
export function bytesPerErasure(flash: FlashInspection, userBytes: number): number {
  const { pagesPerBlock, pageSizeBytes } = flash.part;
  const bytesPerPage =
    flash.pagesProgrammed > 0 ? userBytes / flash.pagesProgrammed : pageSizeBytes;
  return pagesPerBlock * bytesPerPage;
}

export function projectedLife(remainingErasures: number, bytesEach: number): ProjectedLife {
  return {
    of: 'emulated-part',
    remainingErasures,
    remainingBytes: Math.round(remainingErasures * bytesEach),
  };
}
