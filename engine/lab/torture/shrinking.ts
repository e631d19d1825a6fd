import { nextTurn } from '../../../devices/timers.js';
import type { Core } from '../../store/core.js';

/** Shortens the image and the catalog as `gc` would, though these files are too small to call for it. */
export async function shrinkFiles({ ftl, flash, files }: Core): Promise<void> {
  const { catalog } = files;
  await finish(flash.shrink(flash.part.pagesPerBlock));
  await finish(catalog.checkpoints.rewrite(() => ftl.checkpoint()));
  await finish(catalog.vacuum());
}

async function finish(steps: Iterator<unknown>): Promise<void> {
  while (!steps.next().done) await nextTurn();
}
